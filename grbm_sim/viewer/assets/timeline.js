// The canvas: rows on one time axis. Frame f covers the axis from f - 1 to f.

const GUTTER = 132, MARGIN = 10, MOST_LANES = 1024, FEW_LANES = 16;
const INK = "#1c2430", FAINT = "#5d6877", LINE = "#dde2e8", BAND = "#f3f5f8";

class Timeline {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.show(0, lastFrame);
    this.layOut(false);
  }

  layOut(allColors) {
    this.allColors = allColors;
    this.rows = [{ height: 26, label: "step", draw: (row) => this.axis(row) }, ...data.runs.flatMap((run) => this.rowsOf(run))];
    this.height = 0;
    for (const row of this.rows) {
      row.top = this.height;
      this.height += row.height + (row.gap ?? 6);
    }
  }

  show(from, to) {
    const span = clamp(to - from, Math.min(8, lastFrame), lastFrame);
    this.from = clamp(from, 0, lastFrame - span);
    this.to = this.from + span;
  }

  zoom(factor, around) {
    this.show(around - (around - this.from) * factor, around + (this.to - around) * factor);
  }

  get scale() { return (this.width - GUTTER - MARGIN) / (this.to - this.from); }
  x(position) { return GUTTER + (position - this.from) * this.scale; }
  position(x) { return this.from + (x - GUTTER) / this.scale; }
  rowAt(y) { return this.rows.find((row) => y >= row.top && y < row.top + row.height); }

  rowsOf(run) {
    const rows = [];
    const add = (label, height, draw, picks, gap) => rows.push({ run, label, height, draw, picks, gap });
    const heading = (text, height, font) => rows.push({ heading: text, height, font, gap: 2 });
    const lanes = (keyed, room, addLane) => {
      const shown = keyed.slice(0, MOST_LANES);
      const height = clamp(Math.floor(room / shown.length), 1, 22);
      shown.forEach((lane, index) => addLane(lane, height, height >= 11, index === shown.length - 1 ? 6 : +(height > 3)));
      if (shown.length < keyed.length) heading(`and ${figure(keyed.length - shown.length)} more, not drawn`, 14);
    };
    const cost = data.runs.length > 1 ? `${run.policy} (${run.name}): cost ${figure(run.cost)}` : null;
    if (cost) heading(cost, 24, "600 14px");
    add("arrivals", 34, (row) => this.arrivals(row), (event) => event.kind === "arrival");
    if (run.servers.length > 20) heading(`${run.servers.length} servers, one lane each`, 14);
    lanes(run.servers, 240, ([server, series], height, labelled, gap) => add(
      labelled && `server ${server}`, height, (row) => this.lane(row, series, (color) => color),
      (event) => event.kind === "move" && event.server === server, gap));
    for (const [reason, counts] of Object.entries(run.operations).sort(([a], [b]) => (b === "move") - (a === "move") || a.localeCompare(b))) {
      const isMove = reason === "move";
      add(isMove ? "moves" : `blocks: ${reason}`, 20, (row) => this.operations(row, counts),
        (event) => (isMove ? event.kind === "move" : event.kind === "block" && event.reason === reason));
    }
    const most = (name) => Math.max(...data.runs.map((other) => other.scalars[name].at(-1)));
    const curve = (label, values, low, high, picks) => {
      add(label, 48, (row) => this.curve(row, values, low, high), picks);
      rows.at(-1).range = `${figure(low)} to ${figure(high)}`;
    };
    curve("buffer", run.scalars.occupancy, 0, run.b);
    curve("cost", run.scalars.cost, Math.min(...data.runs.map((other) => other.scalars.cost[0])), most("cost"));
    if (run.volumeGoal === null) return rows;

    curve("α", run.scalars.alpha, run.scalars.alpha[0], run.scalars.alpha.at(-1), (event) => event.kind === "dual_tick");
    add("phase", 18, (row) => this.phases(row), (event) => event.kind === "phase_end");
    const marks = Map.groupBy(run.marks, ([, color]) => color);
    const active = run.activity.filter(([color, series]) => series.length || marks.has(color)).sort((a, b) => a[0] - b[0]);
    const drawn = this.allColors ? active : active.slice(0, FEW_LANES);
    const which = drawn.length < active.length ? `the ${drawn.length} commonest of ` : "";
    heading(`activity periods of ${which}${figure(active.length)} colors     ◆ mark     ✖ forced mark`, 16);
    lanes(drawn, Math.min(14 * drawn.length + 200, 4000), ([color, series], height, labelled, gap) => add(
      labelled && data.colors[color], Math.min(height, 16), (row) => {
        this.lane(row, series, () => color, false);
        this.marks(row, marks.get(color) ?? []);
      }, (event) => event.color === color && ["mark", "activation", "deactivation"].includes(event.kind), gap));
    return rows;
  }

  draw(frame) {
    const { canvas, pen } = this, ratio = window.devicePixelRatio;
    this.width = canvas.clientWidth;
    [canvas.width, canvas.height, canvas.style.height] = [this.width * ratio, this.height * ratio, `${this.height}px`];
    pen.scale(ratio, ratio);
    pen.textBaseline = "middle";
    for (const row of this.rows) {
      if (row.heading) this.text(row.heading, GUTTER, row.top + row.height / 2 + 2, row.font ? INK : FAINT, "left", this.width - GUTTER, row.font);
      if (row.label) this.text(row.label, GUTTER - 8, row.top + row.height / 2, INK, "right", GUTTER - 10);
      if (row.range) this.text(row.range, GUTTER - 8, row.top + row.height / 2 + 14, FAINT, "right", GUTTER - 10, "11px");
      if (!row.draw) continue;
      pen.save();
      pen.beginPath();
      pen.rect(GUTTER, row.top - 3, this.width - GUTTER - MARGIN, row.height + 6);
      pen.clip();
      if (row.run) this.box(this.from, this.to, row.top, row.height, BAND);
      row.draw(row);
      pen.restore();
    }
    const parts = data.parting !== null && data.parting >= data.first && data.parting <= data.last;
    if (parts) this.rule(frameOf(data.parting), "#d55e00", [5, 3], "first difference");
    this.rule(frame, INK, []);
  }

  /** Draw `text` within `room`: whole, cut short, or a word's initial. Half a number would mislead. */
  text(text, x, y, color, align, room, font = "12px") {
    const { pen } = this;
    pen.font = `${font} system-ui, sans-serif`;
    const needed = pen.measureText(text).width;
    const letters = [...text], initial = /^\p{L}+$/u.test(text) ? letters[0] : "";
    const short = room < 34 ? initial : `${letters.slice(0, Math.floor(letters.length * room / needed) - 2).join("")}…`;
    const shown = needed > room ? short : text;
    [pen.fillStyle, pen.textAlign] = [color, align];
    pen.fillText(shown, x, y);
  }

  /** Fill the axis from `from` to `to`, with the color's label if there is one and it fits. */
  box(from, to, top, height, fill, label) {
    const [left, right] = [this.x(Math.max(from, this.from)), this.x(Math.min(to, this.to))];
    const inset = label !== undefined && right - left > 5 ? 1 : 0;
    this.pen.fillStyle = fill;
    this.pen.fillRect(Math.round(left), top, Math.max(1, Math.round(right) - Math.round(left) - inset), height);
    if (label && height >= 11 && right - left > 11) this.text(label, (left + right) / 2, top + height / 2 + 1, inkOn(fill), "center", right - left - 2);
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
    const span = (this.to - this.from) * data.width, rough = Math.max(1, span * 90 / this.width);
    const power = 10 ** Math.floor(Math.log10(rough));
    const every = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    for (let step = Math.ceil(Math.max(1, stepOf(this.from)) / every) * every; step <= stepOf(this.to); step += every) {
      const x = this.x((step - data.first + 0.5) / data.width);
      this.pen.fillStyle = FAINT;
      this.pen.fillRect(x, row.top + 20, 1, 6);
      if (x < this.width - 34) this.text(figure(step), x, row.top + 12, FAINT, "center", 90);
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
    pen.strokeStyle = FAINT;
    pen.stroke();
    pen.lineTo(this.x(columns.at(-1)[1]), top + height);
    pen.fillStyle = "#5d687726";
    pen.fill();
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

  rule(frame, color, dash, label) {
    const { pen } = this, x = Math.round(this.x(Math.max(0, frame - 0.5))) + 0.5;
    if (x < GUTTER || x > this.width - MARGIN) return;
    [pen.strokeStyle, pen.lineWidth] = [color, label ? 2 : 1];
    pen.setLineDash(dash);
    pen.beginPath();
    pen.moveTo(x, 20);
    pen.lineTo(x, this.height);
    pen.stroke();
    if (label) this.text(label, x + (x > this.width / 2 ? -5 : 5), 27, color, x > this.width / 2 ? "right" : "left", 200, "600 11px");
  }
}
