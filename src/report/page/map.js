// The map, on a canvas, since a city has tens of thousands of points.

const suspectPoints = upTo(Math.min(tableOf('suspects')?.shown ?? 0, 50))
                          .map((row) => pointOfRow(tableOf('suspects'), row))
                          .filter(known);

class NetworkMap {
  constructor(canvas) {
    this.canvas = canvas;
    const [left, right] = [smallest(position.x), largest(position.x)];
    const [bottom, top] = [smallest(position.y), largest(position.y)];
    this.extent = {
      x: (left + right) / 2,
      y: (bottom + top) / 2,
      width: right - left || 1e-9,
      height: top - bottom || 1e-9
    };
    this.fit();
    this.listen();
  }

  fit() {
    this.centre = {x: this.extent.x, y: this.extent.y};
    this.zoom = 1;
  }

  /** Comes close enough for a few hundred points to be in view. */
  approach(point) {
    if (!known(position.x[point])) return;
    this.zoom = Math.max(this.zoom, Math.sqrt(points.length / 300));
    if (this.zoom > 1) this.centre = {x: position.x[point], y: position.y[point]};
  }

  /** Sets the scale and every point's pixel. */
  project() {
    const {clientWidth: width, clientHeight: height} = this.canvas;
    this.scale = this.zoom * Math.min((width - 40) / this.extent.width, (height - 40) / this.extent.height);
    this.x = position.x.map((x) => width / 2 + (x - this.centre.x) * this.scale);
    this.y = position.y.map((y) => height / 2 - (y - this.centre.y) * this.scale);
  }

  draw() {
    const {canvas} = this;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = canvas.getContext('2d');
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineCap = pen.lineJoin = 'round';
    this.project();
    const size = clamp((72 * this.zoom) / Math.sqrt(points.length), 0.8, 3);
    const colouring = colourings[view.colouring];
    const layers = this.trace(colouring, size);
    for (const [kind, {lines, dots}] of [...layers].sort(([one], [other]) => one.rank - other.rank)) {
      pen.strokeStyle = pen.fillStyle = kind.colour;
      pen.lineWidth = kind.isBeyond ? size + 1 : Math.min(size, 2.4);
      // In a crowd, what is in order fades, so that the rest stands out.
      pen.globalAlpha = size < 1 && kind.rank < 3 && view.colouring !== 'area' ? 0.65 : 1;
      pen.setLineDash(kind.dashes ?? []);
      pen.stroke(lines);
      pen.fill(dots);
    }
    this.drawMarks(pen, size);
    const others = [...supplyClasses, openLink, noValue].filter((kind) => layers.has(kind));
    showLegend(
        byId('map-legend'), [...colouring.classes, ...others].map((kind) => [kind.colour, kind.label]));
  }

  /**
   * The lines and dots of each class. A link without a value of its own is as its end further from the
   * source.
   */
  trace(colouring, size) {
    const {x, y} = this;
    const layers = new Map();
    const layer = (kind) =>
        layers.get(kind) ?? layers.set(kind, {lines: new Path2D(), dots: new Path2D()}).get(kind);
    const kinds = points.map(colouring.ofPoint);
    network.from.forEach((one, link) => {
      const other = network.to[link];
      const [from, to] = tree.parent[one] === other ? [other, one] : [one, other];
      const {lines} = layer(isOpen(link) ? openLink : (colouring.ofLink?.(link) ?? kinds[to]));
      lines.moveTo(x[from], y[from]);
      if (!isSurveyed && tree.parent[to] === from) lines.lineTo(x[from], y[to]);
      lines.lineTo(x[to], y[to]);
    });
    for (const point of points) {
      const kind = kinds[point];
      if (colouring.ofLink && kind === noValue) continue;
      const isPlain = network.buses[point] === 1 && !kind.isBeyond && kind.rank < 5;
      if (isPlain && hasLinks && size < 2.5) continue;
      const radius = 1.25 * size + (kind.rank >= 3 ? 1.6 : isPlain ? 0 : 0.2);
      const {dots} = layer(kind);
      dots.moveTo(x[point] + radius, y[point]);
      dots.arc(x[point], y[point], radius, 0, 2 * Math.PI);
    }
    return layers;
  }

  drawMarks(pen, size) {
    const {x, y} = this;
    pen.globalAlpha = 1;
    pen.setLineDash([]);
    pen.strokeStyle = '#1c2733';
    pen.fillStyle = '#fff';
    pen.lineWidth = 2;
    for (const source of network.sources) {
      pen.fillRect(x[source] - 5, y[source] - 5, 10, 10);
      pen.strokeRect(x[source] - 5, y[source] - 5, 10, 10);
    }
    pen.beginPath();
    // A switch is too short for its dashes to show. From afar, a city's crosses would hide its faults.
    for (const link of size < 2 ? [] : upTo(network.from.length).filter(isOpen)) {
      const [across, down] = [x, y].map((axis) => (axis[network.from[link]] + axis[network.to[link]]) / 2);
      for (const side of [-5, 5]) {
        pen.moveTo(across - 5, down - side);
        pen.lineTo(across + 5, down + side);
      }
    }
    for (const suspect of suspectPoints) {
      pen.moveTo(x[suspect], y[suspect] - 8);
      pen.lineTo(x[suspect] + 7, y[suspect] + 5);
      pen.lineTo(x[suspect] - 7, y[suspect] + 5);
      pen.closePath();
    }
    pen.lineWidth = 1.2;
    pen.stroke();
    if (view.point < 0) return;
    pen.beginPath();
    pen.arc(x[view.point], y[view.point], 9, 0, 2 * Math.PI);
    pen.stroke();
    const label = [network.name[view.point], x[view.point], y[view.point] - 14];
    Object.assign(pen, {
      font: '600 12px sans-serif',
      textAlign: 'center',
      strokeStyle: '#fff',
      fillStyle: '#1c2733',
      lineWidth: 4
    });
    pen.strokeText(...label);
    pen.fillText(...label);
  }

  pointAt(event) {
    return nearest(
        points, (point) => Math.hypot(this.x[point] - event.offsetX, this.y[point] - event.offsetY), 14);
  }

  /** Keeps what is under the pointer in its place. */
  zoomAt(event, factor) {
    const zoom = clamp(this.zoom * factor, 1, 1e4);
    const shift = (1 - this.zoom / zoom) / this.scale;
    this.centre.x += (event.offsetX - this.canvas.clientWidth / 2) * shift;
    this.centre.y -= (event.offsetY - this.canvas.clientHeight / 2) * shift;
    this.zoom = zoom;
    this.draw();
  }

  listen() {
    let dragged = 0;
    const pointermove = (event) => {
      if (event.buttons !== 1) {
        const point = this.pointAt(event);
        showTip(event, point === undefined ? [] : describePoint(point));
        return;
      }
      dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      this.centre.x -= event.movementX / this.scale;
      this.centre.y += event.movementY / this.scale;
      showTip(event);
      this.draw();
    };
    const click = (event) => {
      if (dragged > 4) return;
      const point = this.pointAt(event);
      choose(point === undefined ? {point: -1} : {point, feeder: feederOf(point)});
    };
    // A plain wheel scrolls the page, as everywhere else on it.
    const wheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomAt(event, Math.exp(-clamp(event.deltaY, -40, 40) / 100));
    };
    const dblclick = (event) => this.zoomAt(event, event.shiftKey ? 0.5 : 2);
    furnish(
        this.canvas,
        {pointermove, click, wheel, dblclick, pointerdown: () => (dragged = 0), pointerleave: showTip}, []);
  }
}

const networkMap = new NetworkMap(byId('map'));

function showPoint(point, changes = {}) {
  networkMap.approach(point);
  choose({point, feeder: feederOf(point), ...changes});
}

function findOnMap({target}) {
  const text = target.value.trim().toLowerCase();
  const point = findPoint(text) ?? points.find((each) => network.name[each].toLowerCase().includes(text));
  target.setAttribute('aria-invalid', point === undefined);
  if (text !== '' && point !== undefined) showPoint(point);
}

function setUpMap() {
  const buttons = Object.entries(colourings).map(([colouring, {isAvailable}]) => {
    const button = html(
        'button', {type: 'button', value: colouring, click: () => choose({colouring})},
        capitalised(colouring));
    button.disabled = !isAvailable;
    return button;
  });
  byId('colourings').append(...buttons);
  byId('find').addEventListener('change', findOnMap);
  byId('fit').addEventListener('click', () => {
    networkMap.fit();
    networkMap.draw();
  });
  const merged = {secondaries: 'secondary', areas: 'area'}[network.merged];
  const hints = [
    !isSurveyed && 'A schematic, for want of coordinates.',
    merged && `Each ${merged} is one dot, at its worst.`,
    suspectPoints.length > 0 && 'Triangles are the likeliest suspects.',
    network.sources.length > 0 && 'Squares are sources.',
    'Drag to move; double-click or Ctrl and the wheel to zoom.',
  ];
  byId('map-note').textContent = hints.filter(Boolean).join(' ');
  view.listeners.push(() => {
    for (const button of buttons) button.setAttribute('aria-pressed', button.value === view.colouring);
    networkMap.draw();
  });
}
