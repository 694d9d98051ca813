// Axes and traces in SVG, for the profile and the trends.

/** In pixels, for the digits of a wide font. */
const letterWidth = 7.4;

/** About `count` multiples of 1, 2 or 5 times a power of ten. */
function roundTicks([low, high], count, leastStep = 0) {
  const rough = Math.max((high - low) / count, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  return upTo(Math.floor(high / step) - first + 1).map((k) => {
    const value = (first + k) * step;
    return [value, decimals > 0 ? value.toFixed(decimals) : grouped(value)];
  });
}

/** The span of the known values, with a margin. */
function spanOf(values) {
  const [low, high] = [smallest(values), largest(values)];
  const margin = 0.06 * (high - low) || 1;
  return [low === 0 ? 0 : low - margin, high + margin];
}

class Chart {
  /** Replaces what `parent` holds, and fills it. Ticks are pairs of a value and a text. */
  constructor(parent, {xSpan, ySpan, xTicks, yTicks, xTitle = '', label}) {
    const {clientWidth: width, clientHeight: height} = parent;
    this.box = {left: 50, right: width - 14, top: 6, bottom: height - (xTitle ? 38 : 20)};
    const {left, right, top, bottom} = this.box;
    this.x = (value) => left + ((right - left) * (value - xSpan[0])) / (xSpan[1] - xSpan[0]);
    this.y = (value) => bottom - ((bottom - top) * (value - ySpan[0])) / (ySpan[1] - ySpan[0]);
    this.root = svg(
        'svg',
        {width: '100%', height: '100%', viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': label});
    for (const [value, text] of yTicks) {
      this.level(value, 'rule');
      this.add('text', {x: left - 7, y: this.y(value) + 4, 'text-anchor': 'end'}, text);
    }
    for (const [value, text] of xTicks) {
      const halfWidth = (letterWidth * text.length) / 2;
      this.add(
          'text',
          {x: clamp(this.x(value), halfWidth, width - halfWidth), y: bottom + 16, 'text-anchor': 'middle'},
          text);
    }
    this.add('text', {x: (left + right) / 2, y: height - 4, 'text-anchor': 'middle'}, xTitle);
    parent.replaceChildren(this.root);
  }

  add(...description) { return this.root.appendChild(svg(...description)); }

  level(value, kind) {
    this.add(
        'line', {class: kind, x1: this.box.left, x2: this.box.right, y1: this.y(value), y2: this.y(value)});
  }

  /** Each run is a list of [x, y]; a run of one is a dot. */
  outline(runs) {
    const pixel = ([x, y]) => `${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`;
    return runs.map((run) => `M${run.map(pixel).join('L')}${run.length === 1 ? 'h0' : ''}`).join('');
  }

  stroke(runs, colour, width, opacity = 1) {
    this.add('path', {class: 'trace', d: this.outline(runs), stroke: colour, 'stroke-width': width, opacity});
  }

  /** Calls `tell(x, y)` with the pointer's pixel for the lines of a tip, and `pick(x, y)` at a click. */
  follow(tell, pick) {
    const pixel = (event) => {
      const {left, top} = this.root.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    const click = (event) => {
      showTip(event);
      pick(...pixel(event));
    };
    furnish(
        this.root,
        {pointermove: (event) => showTip(event, tell(...pixel(event))), pointerleave: showTip, click}, []);
  }
}
