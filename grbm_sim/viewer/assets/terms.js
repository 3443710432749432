// What each lane and each term of the page means, for the key below the chart and on hover.

const TERMS = {
  step: "One step is the arrival of one item, with all that is done in answer to it.",
  time: "The simulated time, in the unit of the input.",
  arrivals: "The items as they arrive, each in its color. Where they are too dense, the colors are stacked.",
  server: "The color that a server is on. An item of that color is served at once, at no cost.",
  "server's work": "What a server does over time: it moves to a color (hatched), serves items (solid), or is idle (blank).",
  moves: "A move takes a server to a color, and serves all buffered items of that color. It costs 1.",
  blocks: "A block operation serves all buffered items of one color, and leaves the servers where they are. It costs the block cost. The lane's name gives its reason.",
  served: "The moments at which a move or a block operation was decided, with one lane for each reason.",
  buffer: "How many items wait in the buffer, which holds at most b.",
  cost: "The cost of all moves and block operations so far.",
  α: "The inner clock of the policy ers: a dual variable of the paper's linear program. It rises only while ers counts more than b items as not yet served.",
  "dual tick": "An event in which ers raises α, up to the next point at which something changes, such as a volume reaching V.",
  deactivation: "An event in which a color stops being active, and so stops collecting volume.",
  mistakes: "A mistake (▼) is an operation with regret. It is judged with the whole input known, so even a good policy makes some.",
  regret: "How much an operation raised the least cost that the run could still reach. All regrets add up to the cost less the optimum.",
  phase: "A phase of ers lasts until k colors have been marked. Then the marks are cleared, and the next phase begins.",
  round: "A part of a phase. Rounds decide which servers ers may take from the colors of the phase before.",
  activity: "One lane for each color. A bar shows when the color is active, which means that it collects volume. ◆ is a mark, and ✖ a mark that was forced because the color had long had no server.",
  volume: "An active color's claim to a server. It grows with α, and faster the more items of the color have come. When it reaches V, the color is marked.",
  marked: "A marked color gets a server, and keeps it until the phase ends.",
};

const REASONS = {
  overflow: "the buffer held more than b items",
  due: "an item had been buffered for due_after, and a server had finished its batch",
  deadline: "an item had reached max_wait or max_wait_steps",
  idle: "a server had had no work for idle_after",
  drain: "the input had ended, and the buffer was emptied",
  start: "the policy ordered it when it started",
  request: "enough items of the color had come for ers to request it",
  rounding: "the color had waited long enough, as α measures it, for ers to serve it",
  mark: "the color was marked",
  rescue: "ers had left the buffer too full",
  admission: "the color was too rare to be given a server",
  lazy: "the buffer overflowed, and the simulated policy that is followed had served the color",
  schedule: "the offline schedule says so",
};

/** Return [name, meaning] for a term, or with `reason` for a lane of operations. */
function explained(term, reason) {
  const entries = [[term, TERMS[term]]];
  if (Object.hasOwn(REASONS, reason ?? "")) entries.push([`${term}: ${reason}`, `Here ${REASONS[reason]}.`]);
  return entries;
}
