// The canvas: rows on one axis, which can be zoomed and panned. A subclass gives the rows (`rowsOf`),
// the `axis`, and the ways between it and the run: `positionOf` a frame, `frameAt` a position, `placeOf`
// an event, and `eventsNear` a position.

const GUTTER = 132, MARGIN = 10, MOST_LANES = 1024, FEW_LANES = 16;
const INK = "#1c2430", FAINT = "#5d6877", LINE = "#dde2e8", BAND = "#f3f5f8", ALERT = "#b3261e";

class Chart {
  constructor(canvas, label, low, high, narrowest) {
    Object.assign(this, { canvas, pen: canvas.getContext("2d"), label, low, high, narrowest });
    this.show(low, high);
    this.layOut(false);
  }

  layOut(allColors) {
    this.allColors = allColors;
    this.rows = [{ height: 26, label: this.label, about: explained(this.label), draw: (row) => this.axis(row) }, ...data.runs.flatMap((run) => this.rowsOf(run))];
    this.height = 0;
    for (const row of this.rows) {
      row.top = this.height;
      this.height += row.height + (row.gap ?? 6);
    }
  }

  show(from, to) {
    const whole = this.high - this.low, span = clamp(to - from, Math.min(this.narrowest, whole), whole);
    this.from = clamp(from, this.low, this.high - span);
    this.to = this.from + span;
  }

  zoom(factor, around) {
    this.show(around - (around - this.from) * factor, around + (this.to - around) * factor);
  }

  get scale() { return (this.width - GUTTER - MARGIN) / (this.to - this.from); }
  x(position) { return GUTTER + (position - this.from) * this.scale; }
  position(x) { return this.from + (x - GUTTER) / this.scale; }
  rowAt(y) { return this.rows.find((row) => y >= row.top && y < row.top + row.height); }

  /** Return a run's rows so far, and the means to add more. */
  rowMaker(run) {
    const rows = [];
    let about = [];
    const explain = (term, reason) => { about = explained(term, reason); };  // the rows that follow
    const add = (label, height, draw, picks, gap) => rows.push({ run, label, height, draw, picks, gap, about });
    const heading = (text, height, font) => rows.push({ heading: text, height, font, gap: 2 });
    const lanes = (keyed, room, addLane) => {
      const shown = keyed.slice(0, MOST_LANES);
      const height = clamp(Math.floor(room / shown.length), 1, 22);
      shown.forEach((lane, index) => addLane(lane, height, height >= 11, index === shown.length - 1 ? 6 : +(height > 3)));
      if (shown.length < keyed.length) heading(`and ${figure(keyed.length - shown.length)} more, not drawn`, 14);
    };
    const cost = data.runs.length > 1 ? `${run.policy} (${run.name}): cost ${figure(run.cost)}` : null;
    if (cost) heading(cost, 24, "600 14px");
    const mistakes = () => {
      if (!run.review) return;
      explain("mistakes");
      add("mistakes", 18, (row) => this.mistakes(row), (event) => Boolean(event.mistake));
    };
    return { rows, add, explain, heading, lanes, mistakes };
  }

  /** Draw a mark for each mistake, with its regret where that is above 1 and there is room. */
  mistakes({ run, top, height }) {
    const xOf = ({ event, frame }) => this.x(event ? this.placeOf(event) : this.positionOf(frame));
    const visible = run.mistakes.filter((mistake) => xOf(mistake) >= GUTTER && xOf(mistake) <= this.width - MARGIN);
    const isCrowded = visible.length > (this.width - GUTTER) / 16, y = top + height / 2 + 1;
    for (const mistake of visible) {
      this.text("▼", xOf(mistake), y, ALERT, "center", 40, isCrowded ? "7px" : "13px");
      if (mistake.regret > 1 && !isCrowded) this.text(String(mistake.regret), xOf(mistake) + 7, y, ALERT, "left", 40, "600 11px");
    }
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

  /** Draw the curve that the pen has traced, and fill it down to the corner (x, y). */
  shade(x, y) {
    const { pen } = this;
    [pen.strokeStyle, pen.fillStyle] = [FAINT, "#5d687726"];
    pen.stroke();
    pen.lineTo(x, y);
    pen.fill();
  }

  /** Return a round distance between ticks for a stretch of the axis. */
  tickDistance(span, least) {
    const rough = Math.max(least, span * 90 / this.width), power = 10 ** Math.floor(Math.log10(rough));
    return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  }

  tick(row, position, text) {
    const x = this.x(position);
    this.pen.fillStyle = FAINT;
    this.pen.fillRect(x, row.top + 20, 1, 6);
    if (x > GUTTER + 4 && x < this.width - 34) this.text(text, x, row.top + 12, FAINT, "center", 90);
  }

  rule(frame, color, dash, label) {
    const { pen } = this, x = Math.round(this.x(this.positionOf(frame))) + 0.5;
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
