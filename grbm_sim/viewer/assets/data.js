// The page's data, and look-ups in it. Every state was worked out in Python (viewer/frames.py).

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

const data = await unpack(document.getElementById("data").textContent);
const lastFrame = Math.max(...data.runs.map((run) => run.scalars.step.length - 1));

for (const run of data.runs) {
  run.lastFrame = run.scalars.step.length - 1;
  run.servers.sort((a, b) => a[0] - b[0]);
  run.events = run.events.map(([seq, frame, kind, cause, color, text, reason, server, time]) => (
    { seq, frame, kind, cause, color, text, reason, server, time }));
  run.mistakes = run.review?.mistakes ?? [];
  for (const mistake of run.mistakes) {
    // An aggregated page has no events, and no page has those of a policy's start.
    mistake.event = run.events[mistake.seq - run.events[0]?.seq];
    if (mistake.event) mistake.event.mistake = mistake;
  }
}

const stepOf = (frame) => Math.min(data.last, data.first - 1 + frame * data.width);
const frameOf = (step) => clamp(Math.ceil((step - data.first + 1) / data.width), 0, lastFrame);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const figure = (value) => Number(value.toPrecision(value < 1000 ? 4 : 15)).toLocaleString("en", { maximumFractionDigits: value < 1000 ? 6 : 0 });

/** Return how many of the first `length` positions pass `test`, given that those come first. */
function countWhile(length, test) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(middle)) low = middle + 1; else high = middle;
  }
  return low;
}

/** A series is [frame, value, frame, value, ...]. Return its value at `frame`, or null. */
function valueAt(series, frame) {
  const changes = countWhile(series.length / 2, (index) => series[2 * index] <= frame);
  return changes ? series[2 * changes - 1] : null;
}

/** Return [key, value] for each series that has a value at `frame`. */
function valuesAt(keyed, frame) {
  return keyed.map(([key, series]) => [key, valueAt(series, frame)]).filter(([, value]) => value !== null);
}

function eventsIn(run, first, last = first) {
  const before = (frame) => countWhile(run.events.length, (index) => run.events[index].frame < frame);
  return run.events.slice(before(first), before(last + 1));
}

function chainOf(run, event) {
  const chain = [];
  for (let link = event; link; link = link.cause && run.events[link.cause - run.events[0].seq]) chain.push(link);
  return chain;
}

// Only the commonest colors can have hues that stay apart. The rest are gray, and told by label.
const GRAYS = ["#c9ced6", "#aab1bc", "#939ca9"];
const hueOf = (color) => data.hues[color] ?? GRAYS[Math.max(color, 0) % GRAYS.length];

function inkOn(hue) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(hue.slice(at, at + 2), 16));
  return 0.299 * red + 0.587 * green + 0.114 * blue > 135 ? "#111" : "#fff";
}
