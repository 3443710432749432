// The panel beside the timeline: a run's state at one frame. Names only ever go in as text.

const MOST_CHIPS = 60, MOST_VOLUMES = 8, MOST_EVENTS = 300;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** Return `text`, which explains the term `name` on hover. */
function term(name, text) {
  return Object.assign(element("span", "term", text), { title: TERMS[name] });
}

function chip(color, text = data.colors[color]) {
  const node = element("span", "chip", text);
  Object.assign(node.style, { background: hueOf(color), color: inkOn(hueOf(color)) });
  node.title = text;
  return node;
}

function chips(className, entries, make, ifNone) {
  const more = entries.length > MOST_CHIPS ? [element("span", "faint", `and ${figure(entries.length - MOST_CHIPS)} more`)] : [];
  const nodes = entries.length ? [...entries.slice(0, MOST_CHIPS).map(make), ...more] : [element("span", "faint", ifNone)];
  return element("div", `chips ${className}`, ...nodes);
}

function volumes(run, frame) {
  const alpha = run.scalars.alpha[frame];
  const active = valuesAt(run.activity, frame)
    .map(([color, [volume, span, since]]) => [color, Math.max(0, volume + span * (alpha - since))])
    .sort((a, b) => b[1] - a[1]);
  const bars = active.slice(0, MOST_VOLUMES).map(([color, volume]) => {
    const bar = Object.assign(document.createElement("progress"), { max: run.volumeGoal, value: volume });
    return element("div", "volume", chip(color), bar, element("span", "", figure(volume < 1e-9 ? 0 : volume)));
  });
  return [element("h3", "", term("volume", "Volumes"), ` of ${figure(active.length)} active, against V = ${figure(run.volumeGoal)}`), ...bars];
}

/** Return a card for each mistake in this frame. A click on it shows the operation's causes. */
function mistakeCards(run, frame, choose) {
  return run.mistakes.filter((mistake) => mistake.frame === frame).slice(0, MOST_EVENTS).map((mistake) => {
    const card = element("div", "mistake",
      element("p", "", element("strong", "", `▼ Mistake #${mistake.seq}, `, term("regret", `regret ${mistake.regret}`)), `: ${mistake.did}`),
      element("p", "better", element("strong", "", "Better: "), mistake.better));
    if (mistake.event) card.onclick = () => choose(mistake.event);
    return card;
  });
}

function events(run, frame, chosen, choose) {
  if (!data.detailed) {
    const stretch = `--from ${Math.max(data.first, stepOf(frame - 1) + 1)} --to ${Math.max(data.first, stepOf(frame))}`;
    return [element("h3", "", "Events"), element("p", "faint", `To see them, view the log with ${stretch}.`)];
  }
  const buttons = eventsIn(run, frame).slice(0, MOST_EVENTS).map((event) => {
    const color = event.color === null ? "" : ` ${data.colors[event.color]}`;
    const button = element("button", "", `#${event.seq} ${event.kind.replaceAll("_", " ")}${color}${event.mistake ? " ▼" : ""}`);
    button.setAttribute("aria-pressed", event === chosen);
    button.onclick = () => choose(event);
    return element("li", "", button);
  });
  const chain = chosen ? chainOf(run, chosen).map((link) => element("li", "", `#${link.seq} ${link.text}`)) : [];
  return [
    element("h3", "", "Events in this step"), element("ul", "events", ...buttons),
    ...(chosen ? [element("h3", "", "Why"), element("ol", "chain", ...chain)] : []),
  ];
}

function panel(run, wanted, chosen, choose) {
  const frame = Math.min(wanted, run.lastFrame), at = (name) => run.scalars[name][frame];
  const isErs = run.volumeGoal !== null, name = (color) => data.colors[color];
  const facts = [`step ${figure(at("step"))}`, `cost ${figure(at("cost"))}`];
  if (at("time")) facts.push(`time ${figure(at("time"))}`);
  if (isErs && run.k) facts.push(term("phase", `phase ${figure(at("phase"))}`), term("round", `round ${at("round")}`));
  if (isErs) facts.push(term("α", `α\u00a0${figure(at("alpha"))}`));
  return element("section", "panel",
    element("h2", "", run.policy),
    element("p", "facts", ...facts.flatMap((fact) => [" · ", fact]).slice(1)),
    ...(wanted === frame ? mistakeCards(run, frame, choose) : []),
    element("h3", "", "Servers"),
    chips("servers", valuesAt(run.servers, frame), ([server, color]) => chip(color, `${server}: ${name(color)}`), run.k ? "none placed" : "none, as k is 0"),
    element("h3", "", `Buffer, ${figure(at("occupancy"))} of ${figure(run.b)}`),
    chips("buffer", valuesAt(run.held, frame).sort((a, b) => b[1] - a[1]), ([color, count]) => chip(color, `${name(color)} ×${count}`), "empty"),
    ...(isErs && run.k ? [element("h3", "", term("marked", "Marked")), chips("marks", valuesAt(run.marked, frame), ([color]) => chip(color), "none"), ...volumes(run, frame)] : []),
    ...(wanted === frame ? events(run, frame, chosen, choose) : []));
}
