// The controls: they set the frame and the zoom, and the rest is drawn from those.

const byId = (id) => document.getElementById(id);
const canvas = byId("timeline"), charts = { step: new Timeline(canvas), time: data.extent && new Clock(canvas) };
let timeline = charts[data.axis], frame = 0, chosen = null, player = null;

const mistakeFrames = data.runs.flatMap((run) => run.mistakes.map((mistake) => mistake.frame)).sort((a, b) => a - b);
const previousMistake = () => mistakeFrames.findLast((at) => at < frame);
const nextMistake = () => mistakeFrames.find((at) => at > frame);

function render() {
  timeline.draw(frame);
  byId("scrubber").value = frame;
  byId("step").value = stepOf(frame);
  byId("previous-mistake").disabled = previousMistake() === undefined;
  byId("next-mistake").disabled = nextMistake() === undefined;
  byId("panels").replaceChildren(...data.runs.map((run) => (
    panel(run, frame, chosen?.run === run ? chosen.event : null, (event) => go(frame, { run, event })))));
}

/** Explain the lanes that are drawn, and the terms that a panel has. */
function renderKey() {
  const ers = data.runs.filter((run) => run.volumeGoal !== null);
  const ofPanel = [];
  if (data.runs.some((run) => run.review)) ofPanel.push("regret");
  if (ers.length) ofPanel.push("α", "dual tick");
  if (ers.some((run) => run.k)) ofPanel.push("phase", "round", "volume", "marked", "deactivation");
  const entries = new Map([...timeline.rows.flatMap((row) => row.about ?? []), ...ofPanel.flatMap((name) => explained(name))]);
  byId("key").replaceChildren(...[...entries].flatMap(([name, meaning]) => [element("dt", "", name), element("dd", "", meaning)]));
}

function go(target, choice = null) {
  [frame, chosen] = [clamp(target, 0, lastFrame), choice];
  const span = timeline.to - timeline.from, position = choice ? timeline.placeOf(choice.event) : timeline.positionOf(frame);
  if (position < timeline.from || position > timeline.to) timeline.show(position - span / 2, position + span / 2);
  if (!player) history.replaceState(null, "", `#step=${stepOf(frame)}`);
  render();
}

function goToFragment() {
  const step = /step=(\d+)/.exec(location.hash);
  if (step) go(frameOf(Number(step[1])));
  else go(mistakeFrames[0] ?? frameOf(data.parting ?? data.first));
}

function togglePlay() {
  if (player) {
    clearInterval(player);
    player = null;
  } else {
    if (frame === lastFrame) frame = 0;
    const stride = () => Math.ceil((timeline.frameAt(timeline.to) - timeline.frameAt(timeline.from)) / 400) || 1;
    player = setInterval(() => (frame < lastFrame ? go(frame + stride()) : togglePlay()), 150);
  }
  byId("play").textContent = player ? "Pause" : "Play";
  go(frame, chosen);
}

function zoom(factor, around = timeline.positionOf(frame)) {
  timeline.zoom(factor, clamp(around, timeline.from, timeline.to));
  timeline.draw(frame);
}

/** Go to the clicked step, and choose the row's nearest event within a few pixels of it. */
function click(x, y) {
  const row = timeline.rowAt(y), position = timeline.position(x), reach = 5 / timeline.scale;
  const near = row?.picks ? timeline.eventsNear(row.run, position, reach).filter(row.picks) : [];
  const distance = (event) => Math.abs(timeline.placeOf(event) - position);
  const event = near.reverse().sort((a, b) => distance(a) - distance(b))[0];
  if (event) go(event.frame, { run: row.run, event }); else go(timeline.frameAt(position));
}

function describe() {
  const [run] = data.runs, notice = (text) => byId("notices").append(element("p", "notice", text));
  const cost = data.runs.length > 1 ? "" : `, cost ${figure(run.cost)}`;
  byId("heading").textContent = `${data.runs.map((each) => each.policy).join(" and ")} on ${run.source}: `
    + `${figure(run.items)} items, k = ${run.k}, b = ${run.b}, block cost ${run.blockCost}${cost}`;
  const others = data.colors.length - data.hues.length;
  byId("legend").append(...data.hues.map((_, color) => chip(color)), ...(others ? [chip(-1, `${figure(others)} rarer colors`)] : []));
  if (!data.detailed) {
    notice(`Aggregated: each frame stands for ${figure(data.width)} steps, and the lanes and the panel show the exact state at its end. `
      + "For every event, view a stretch with --from and --to.");
  }
  if (data.first > 1 || data.runs.some((each) => data.last < each.items)) notice(`Steps ${figure(data.first)} to ${figure(data.last)} only.`);
  if (data.runs.length > 1) notice(data.parting === null ? "The two runs decide alike throughout." : `The runs first differ in step ${figure(data.parting)}.`);
  for (const { name, problem } of data.runs) if (problem) notice(`${name}: ${problem}`);
  for (const { name, review } of data.runs.filter((each) => each.review)) {
    notice(`Review of ${name}. ${review.summary}`);
    for (const note of review.notes) notice(`Note: ${note}`);
  }
}

byId("scrubber").max = lastFrame;
byId("scrubber").oninput = (event) => go(Number(event.target.value));
byId("step").onchange = (event) => go(frameOf(Number(event.target.value)));
byId("step").step = data.width;
byId("play").onclick = togglePlay;
byId("mistake-buttons").hidden = !mistakeFrames.length;
byId("previous-mistake").onclick = () => go(previousMistake());
byId("next-mistake").onclick = () => go(nextMistake());
byId("zoom-in").onclick = () => zoom(0.5);
byId("zoom-out").onclick = () => zoom(2);
byId("zoom-all").onclick = () => {
  timeline.show(timeline.low, timeline.high);
  timeline.draw(frame);
};
byId("all-colors-label").hidden = data.runs.every((run) => run.activity.length <= FEW_LANES);
byId("all-colors").onchange = (event) => {
  charts.step.layOut(event.target.checked);
  render();
};
byId("by-time-label").hidden = !data.extent;
byId("by-time").checked = data.axis === "time";
byId("by-time").onchange = (event) => {
  timeline = event.target.checked ? charts.time : charts.step;
  renderKey();
  go(frame, chosen);
};
window.onhashchange = goToFragment;
window.onresize = render;

document.onkeydown = (event) => {
  const stride = event.shiftKey ? 10 : 1, onButton = event.target.matches("button, [type=checkbox]");
  const action = {
    ArrowRight: () => go(frame + stride),
    ArrowLeft: () => go(frame - stride),
    Home: () => go(0),
    End: () => go(lastFrame),
    " ": onButton ? undefined : togglePlay,
  }[event.key];
  if (!action || event.target === byId("step") || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
};

canvas.addEventListener("wheel", (event) => {
  if (event.offsetX < GUTTER) return;  // over the labels, the wheel scrolls the page
  event.preventDefault();
  zoom(Math.exp(event.deltaY / 400), timeline.position(event.offsetX));
}, { passive: false });

canvas.addEventListener("mousemove", (event) => {
  canvas.title = (timeline.rowAt(event.offsetY)?.about ?? []).map(([, meaning]) => meaning).join(" ");
});

canvas.onpointerdown = (down) => {
  const { from, to } = timeline;
  let dragged = false;
  canvas.setPointerCapture(down.pointerId);
  canvas.onpointermove = (move) => {
    dragged ||= Math.abs(move.clientX - down.clientX) > 3;
    const shift = (down.clientX - move.clientX) / timeline.scale;
    if (dragged) timeline.show(from + shift, to + shift);
    timeline.draw(frame);
  };
  canvas.onpointercancel = canvas.onpointerup = (up) => {
    canvas.onpointermove = null;
    if (!dragged && up.type === "pointerup" && down.offsetX >= GUTTER) click(down.offsetX, down.offsetY);
  };
};

describe();
renderKey();
goToFragment();
