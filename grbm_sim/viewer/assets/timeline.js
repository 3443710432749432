// The run by step. Frame f covers the axis from f - 1 to f.

class Timeline extends Chart {
  constructor(canvas) { super(canvas, "step", 0, lastFrame, 8); }

  positionOf(frame) { return Math.max(0, frame - 0.5); }
  frameAt(position) { return Math.ceil(position); }
  placeOf(event) { return event.frame - 0.5; }
  eventsNear(run, position, reach) { return eventsIn(run, Math.ceil(position - reach), Math.ceil(position + reach)); }

  rowsOf(run) {
    const { rows, add, explain, heading, lanes, mistakes } = this.rowMaker(run);
    explain("arrivals");
    add("arrivals", 34, (row) => this.arrivals(row), (event) => event.kind === "arrival");
    mistakes();
    if (run.servers.length > 20) heading(`${run.servers.length} servers, one lane each`, 14);
    explain("server");
    lanes(run.servers, 240, ([server, series], height, labelled, gap) => add(
      labelled && `server ${server}`, height, (row) => this.lane(row, series, (color) => color),
      (event) => event.kind === "move" && event.server === server, gap));
    for (const [reason, counts] of Object.entries(run.operations).sort(([a], [b]) => (b === "move") - (a === "move") || a.localeCompare(b))) {
      const isMove = reason === "move";
      if (isMove) explain("moves"); else explain("blocks", reason);
      add(isMove ? "moves" : `blocks: ${reason}`, 20, (row) => this.operations(row, counts),
        (event) => (isMove ? event.kind === "move" : event.kind === "block" && event.reason === reason));
    }
    const most = (name) => Math.max(...data.runs.map((other) => other.scalars[name].at(-1)));
    const curve = (label, values, low, high, picks) => {
      explain(label);
      add(label, 48, (row) => this.curve(row, values, low, high), picks);
      rows.at(-1).range = `${figure(low)} to ${figure(high)}`;
    };
    curve("buffer", run.scalars.occupancy, 0, run.b);
    curve("cost", run.scalars.cost, Math.min(...data.runs.map((other) => other.scalars.cost[0])), most("cost"));
    if (run.volumeGoal === null) return rows;

    curve("α", run.scalars.alpha, run.scalars.alpha[0], run.scalars.alpha.at(-1), (event) => event.kind === "dual_tick");
    explain("phase");
    if (run.k) add("phase", 18, (row) => this.phases(row), (event) => event.kind === "phase_end");
    const marks = Map.groupBy(run.marks, ([, color]) => color);
    const active = run.activity.filter(([color, series]) => series.length || marks.has(color)).sort((a, b) => a[0] - b[0]);
    const drawn = this.allColors ? active : active.slice(0, FEW_LANES);
    const which = drawn.length < active.length ? `the ${drawn.length} commonest of ` : "";
    if (active.length) heading(`activity periods of ${which}${figure(active.length)} colors     ◆ mark     ✖ forced mark`, 16);
    explain("activity");
    lanes(drawn, Math.min(14 * drawn.length + 200, 4000), ([color, series], height, labelled, gap) => add(
      labelled && data.colors[color], Math.min(height, 16), (row) => {
        this.lane(row, series, () => color, false);
        this.marks(row, marks.get(color) ?? []);
      }, (event) => event.color === color && ["mark", "activation", "deactivation"].includes(event.kind), gap));
    return rows;
  }

  /** Return the visible frames of a run as [first, last] groups, each at least `pixels` wide. */
  columns(run, pixels) {
    const size = Math.ceil(pixels / this.scale), columns = [];
    for (let from = Math.floor(this.from / size) * size; from < Math.min(this.to, run.lastFrame); from += size) {
      columns.push([from + 1, Math.min(from + size, run.lastFrame)]);
    }
    return columns;
  }

  axis(row) {
    const every = this.tickDistance((this.to - this.from) * data.width, 1);
    for (let step = Math.ceil(Math.max(1, stepOf(this.from)) / every) * every; step <= stepOf(this.to); step += every) {
      this.tick(row, (step - data.first + 0.5) / data.width, figure(step));
    }
  }

  arrivals({ run, top, height }) {
    for (const [first, last] of this.columns(run, this.scale < 3 ? 6 : 3)) {
      const counts = new Map(), single = first === last && data.width === 1;
      let total = 0, y = top + height;
      for (const pairs of run.arrivals.slice(first, last + 1)) {
        for (let at = 0; at < pairs.length; at += 2) {
          const color = single || (pairs[at] >= 0 && pairs[at] < data.hues.length) ? pairs[at] : Infinity;
          counts.set(color, (counts.get(color) ?? 0) + pairs[at + 1]);
          total += pairs[at + 1];
        }
      }
      for (const [color, count] of [...counts].sort((a, b) => a[0] - b[0])) {
        y -= height * count / total;
        this.box(first - 1, last, y, height * count / total, hueOf(color === Infinity ? -1 : color), single ? data.colors[color] : undefined);
      }
    }
  }

  /** Draw a series as bars, one for each stretch in which it has the same color. */
  lane({ run, top, height }, series, colorOf, labelled = true) {
    for (let at = 0; at < series.length;) {
      const [start, color] = [series[at], series[at + 1] === null ? null : colorOf(series[at + 1])];
      do at += 2; while (color !== null && at < series.length && series[at + 1] !== null && colorOf(series[at + 1]) === color);
      const end = (series[at] ?? run.lastFrame + 1) - 1;
      if (color === null || end < this.from || start - 1 > this.to) continue;
      this.box(start - 1, end, top, height, hueOf(color), labelled ? data.colors[color] : "");
    }
  }

  operations({ run, top, height, picks }, counts) {
    const before = (frame) => countWhile(counts.length, (index) => counts[index][0] < frame);
    const columns = this.columns(run, this.scale < 3 ? 6 : 3).map(([first, last]) => (
      [first, last, counts.slice(before(first), before(last + 1)).reduce((sum, [, count]) => sum + count, 0)]));
    const most = Math.max(1, ...columns.map(([, , count]) => count));
    for (const [first, last, count] of columns.filter(([, , count]) => count)) {
      const events = first === last ? eventsIn(run, first).filter(picks) : [];
      events.forEach(({ color }, index) => this.box(first - 1, last, top + index * height / count, height / count, hueOf(color), data.colors[color]));
      const bar = Math.max(2, height * count / most);
      if (!events.length) this.box(first - 1, last, top + height - bar, bar, FAINT, "");
    }
  }

  curve({ run, top, height }, values, low, high) {
    const { pen } = this, y = (value) => top + height - 1 - (height - 2) * (value - low) / (high - low || 1);
    const columns = this.columns(run, 1);
    if (!columns.length) return;
    pen.beginPath();
    pen.moveTo(this.x(columns[0][0] - 1), top + height);
    for (const [first, last] of columns) {
      const mean = values.slice(first, last + 1).reduce((sum, value) => sum + value) / (last - first + 1);
      pen.lineTo(this.x(first - 1), y(mean));
      pen.lineTo(this.x(last), y(mean));
    }
    this.shade(this.x(columns.at(-1)[1]), top + height);
  }

  phases({ run, top, height }) {
    const { phase } = run.scalars;
    for (let start = 1, end = 1; end <= run.lastFrame; end += 1) {
      if (end < run.lastFrame && phase[end + 1] === phase[start]) continue;
      if (end > this.from && start - 1 < this.to) this.box(start - 1, end, top, height, phase[start] % 2 ? LINE : GRAYS[1], String(phase[start]));
      start = end + 1;
    }
  }

  marks({ top, height }, marks) {
    const visible = marks.filter(([frame]) => frame > this.from && frame - 1 < this.to);
    const size = height < 8 || visible.length > this.width / 40 ? "6px" : "13px";
    for (const [frame, , forced] of visible) this.text(forced ? "✖" : "◆", this.x(frame - 0.5), top + height / 2 + 1, INK, "center", 40, forced ? "13px" : size);
  }
}
