// The run by time: what each server does, and when. viewer/clock_lanes.py has the data's shape.

const SERVING = "#8fa3bb", WIDE = 3;  // work of fewer pixels is added up for each pixel

class Clock extends Chart {
  constructor(canvas) {
    const [start, end] = data.extent;
    super(canvas, "time", start, end, Math.max((end - start) * 1e-7, end * 1e-12));
    const tile = new OffscreenCanvas(6, 6), pen = tile.getContext("2d");
    pen.fillStyle = "#ffffffcc";
    for (let at = 0; at < 6; at += 1) for (const shift of [0, 1, 2]) pen.fillRect((at + shift) % 6, 5 - at, 1, 1);
    this.hatch = this.pen.createPattern(tile, "repeat");
  }

  get times() { return data.runs.find((run) => run.lastFrame === lastFrame).scalars.time; }
  positionOf(frame) { return clamp(this.times[frame], this.low, this.high); }
  frameAt(time) { return countWhile(lastFrame, (frame) => this.times[frame] < time); }
  placeOf(event) { return event.time; }

  eventsNear({ events }, time, reach) {
    return events.slice(countWhile(events.length, (at) => events[at].time < time - reach), countWhile(events.length, (at) => events[at].time <= time + reach));
  }

  rowsOf(run) {
    const { rows, add, explain, heading, lanes, mistakes } = this.rowMaker(run), { levels } = run.clock;
    const instants = (label, height, picks) => run.events.some(picks) && add(label, height, (row) => this.instants(row), picks);
    explain("arrivals");
    instants("arrivals", 34, (event) => event.kind === "arrival");
    mistakes();
    if (run.clock.lanes.length) heading("solid: serving     hatched: moving     blank: idle     too short to draw: the busy share, dark for moving", 16);
    explain("server's work");
    lanes(run.clock.lanes, 400, ([server, intervals], height, labelled, gap) => add(
      labelled && (server < 0 ? "blocks" : `server ${server}`), height > 20 ? 30 : height, (row) => this.work(row, intervals),
      (event) => ["move", "block"].includes(event.kind) && (event.server ?? -1) === server, gap));
    for (const reason of new Set(run.events.map((event) => ["move", "block"].includes(event.kind) && event.reason))) {
      explain("served", reason);
      if (reason) instants(`served: ${reason}`, 20, (event) => event.reason === reason && ["move", "block"].includes(event.kind));
    }
    const most = Math.max(...data.runs.map((other) => other.scalars.cost.at(-1)));
    for (const [label, column, low, high] of [["buffer", 1, 0, run.b], ["cost", 2, run.scalars.cost[0], most]]) {
      explain(label);
      add(label, 48, (row) => this.level(row, levels, column, low, high));
      rows.at(-1).range = `${figure(low)} to ${figure(high)}`;
    }
    return rows;
  }

  axis(row) {
    const every = this.tickDistance(this.to - this.from, 0), digits = clamp(-Math.floor(Math.log10(every)), 0, 20);
    for (let count = Math.ceil(this.from / every); count * every <= this.to; count += 1) {
      this.tick(row, count * every, (count * every).toLocaleString("en", { maximumFractionDigits: digits }));
    }
  }

  /** Draw events in columns of three pixels, each as high as its count, and stacked by color. */
  instants({ run, top, height, picks }) {
    const half = (this.to - this.from) / 2, events = this.eventsNear(run, this.from + half, half).filter(picks);
    const columns = Map.groupBy(events, (event) => Math.floor(this.x(event.time) / 3));
    const unit = height / Math.max(1, ...[...columns.values()].map((column) => column.length));
    for (const [column, members] of columns) {
      let y = top + height;
      for (const [color, alike] of Map.groupBy(members.sort((a, b) => a.color - b.color), (event) => Math.min(event.color, data.hues.length))) {
        y -= unit * alike.length;
        this.pen.fillStyle = hueOf(color);
        this.pen.fillRect(3 * column, y, 3, Math.max(1, unit * alike.length));
      }
    }
  }

  work({ top, height }, intervals) {
    const shares = new Map();
    for (let at = countWhile(intervals.length, (index) => intervals[index][1] < this.from); intervals[at]?.[0] <= this.to; at += 1) {
      const [start, end, color, moving, serving] = intervals[at];
      const [left, right] = [this.x(Math.max(start, this.from)), this.x(Math.min(end, this.to))];
      if (color >= 0 && (end - start) * this.scale >= WIDE) {
        this.box(start, end, top, height, hueOf(color), moving ? "" : data.colors[color]);
        if (moving) this.box(start, end, top, height, this.hatch);
        continue;
      }
      for (let pixel = Math.floor(left); pixel < right; pixel += 1) {
        const part = Math.min(right, pixel + 1) - Math.max(left, pixel), [moved, served] = shares.get(pixel) ?? [0, 0];
        shares.set(pixel, [moved + part * moving, served + part * serving]);
      }
    }
    for (const [pixel, [moved, served]] of shares) {
      for (const [fill, below, share] of [[SERVING, 0, served], [INK, served, moved]]) {
        this.pen.fillStyle = fill;
        this.pen.fillRect(pixel, top + height * (1 - below - share), 1, height * share);
      }
    }
  }

  level({ top, height }, levels, column, low, high) {
    const { pen } = this, y = (value) => top + height - 1 - (height - 2) * (value - low) / (high - low || 1);
    let at = Math.max(0, countWhile(levels.length, (index) => levels[index][0] <= this.from) - 1);
    pen.beginPath();
    pen.moveTo(this.x(Math.max(this.from, levels[at]?.[0] ?? this.to)), top + height);
    for (; levels[at]?.[0] <= this.to; at += 1) {
      pen.lineTo(this.x(Math.max(this.from, levels[at][0])), y(levels[at][column]));
      pen.lineTo(this.x(Math.min(this.to, levels[at + 1]?.[0] ?? this.to)), y(levels[at][column]));
    }
    this.shade(this.x(this.to), top + height);
  }
}
