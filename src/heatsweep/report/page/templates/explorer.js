// Draws one case's field at one saved time, and reads the node nearest to the pointer.
(() => {
  const element = (name) => document.getElementById(`explorer-${name}`);
  const data = JSON.parse(element("data").textContent);
  const { axes, units } = data;
  const canvas = element("canvas"), context = canvas.getContext("2d");
  const VOID = 65535, SQUARE = 1000, LEAST_HEIGHT = 160, MARGIN = { left: 60, right: axes.length > 1 ? 76 : 16, top: 12, bottom: 42 };
  const INFERNO = [[0, 0, 4], [31, 12, 72], [85, 15, 109], [136, 34, 106], [186, 54, 85], [227, 89, 51], [249, 140, 10], [249, 201, 50], [252, 255, 164]];
  let chosen, shown, codes, plot, pointer = null; // `shown` is the last of the cases `chosen` that has a field

  const short = (number) => String(Number(number.toPrecision(5)));
  const between = (from, to, share) => from + (to - from) * share;
  const nearest = (nodes, place) => nodes.reduce((best, node, i) => (Math.abs(node - place) < Math.abs(nodes[best] - place) ? i : best), 0);
  const frame = () => Number(element("time").value);

  function colour(share) {
    const place = Math.min(Math.max(share, 0), 1) * 8, below = Math.min(Math.floor(place), 7);
    return INFERNO[below].map((part, i) => between(part, INFERNO[below + 1][i], place - below));
  }

  // `index` has a node's number along each axis.
  function value(index) {
    const flat = index.reduceRight((sum, own, axis) => sum * shown.nodes[axis].length + own, frame());
    const code = codes.getUint16(2 * flat, true);
    return code === VOID ? NaN : between(shown.low[frame()], shown.high[frame()], code / (VOID - 1));
  }

  function isCutOut(point) {
    const covers = ([box]) => box.every((span, axis) => !span || (span[0] <= point[axis] && point[axis] <= span[1]));
    return shown.layers.findLast(covers)?.[1] ?? false;
  }

  // The menus: a change goes to the case that has the new value and agrees best with the other menus.
  const every = [...data.cases, ...data.unsolved.cases];
  const menus = data.menus.map(([name, isOffered], axis) => {
    const values = [...new Set(every.map((one) => one.labels[axis]))];
    if (values.every((text) => text !== "" && !isNaN(text))) values.sort((a, b) => a - b);
    const label = document.createElement("label"), select = document.createElement("select");
    select.autocomplete = "off";
    select.append(...values.map((text) => new Option(text, text)));
    select.disabled = values.length < 2 || !isOffered;
    select.addEventListener("change", () => {
      const agreement = (one) => one.labels.reduce((sum, text, other) => sum + (text === chosen.labels[other]) * (1 + 1 / (2 + other)), 0);
      const matches = every.filter((one) => one.labels[axis] === select.value);
      const nearestCase = matches.reduce((best, one) => (agreement(one) > agreement(best) ? one : best));
      const moved = data.menus.filter(([, isFree], other) => isFree && other !== axis && nearestCase.labels[other] !== chosen.labels[other]);
      choose(nearestCase, moved.length ? `No case here has the other choices, so this also changed: ${moved.map(([own]) => own).join(", ")}.` : "");
    });
    label.append(`${name} `, select);
    element("menus").append(label);
    return select;
  });

  // A case that was not solved shows its reason, in place of a drawing.
  function choose(one, notice = "") {
    chosen = one;
    menus.forEach((select, axis) => (select.value = one.labels[axis]));
    element("notice").textContent = `${notice} ${data.unsolved.reasons[one.reason] ?? ""}`.trim();
    element("case").hidden = element("controls").hidden = !one.codes;
    if (one.codes) show(one);
  }

  // The command names the dataset by its whole path, so that it works from any folder.
  function command(file) {
    const path = location.protocol === "file:" ? decodeURIComponent(new URL(".", location).pathname) + file : file;
    return `heatsweep plot ${/^[\w./=+,@~-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`}`;
  }

  // The slider has a step for each plane of nodes. It stays as near as it can to `place`, or else starts in the middle.
  function offerPlanes(place) {
    if (axes.length < 3) return;
    const planes = shown.nodes[element("normal").value];
    element("cut").max = planes.length - 1;
    element("cut").value = nearest(planes, place ?? between(planes[0], planes.at(-1), 0.5));
  }

  function show(one) {
    const time = shown?.times[frame()], place = plot && shown.nodes[plot.normal]?.[plot.cut];
    shown = one;
    offerPlanes(place);
    codes = new DataView(Uint8Array.from(atob(shown.codes), (letter) => letter.charCodeAt(0)).buffer);
    element("time").max = shown.times.length - 1;
    element("time").value = nearest(shown.times, time ?? shown.times[Math.floor(shown.times.length / 3)]);
    const [shape, times] = shown.whole, kept = shown.nodes.map((nodes) => nodes.length), cuts = [];
    if (shape && String(kept) !== String(shape)) cuts.push(`${kept.join(" × ")} of ${shape.join(" × ")} nodes`);
    if (shown.times.length < times) cuts.push(`${shown.times.length} of ${times} saved times`);
    const source = shape ? "" : `Read from the fitted grid at ${kept.join(" × ")} points. `;
    element("thinned").textContent = source + (cuts.length ? `Thinned to ${cuts.join(", and ")}.` : "");
    element("command").textContent = command(shown.file);
    draw();
  }

  function range() {
    const isOwn = element("rescale").checked;
    const low = isOwn ? shown.low[frame()] : Math.min(...shown.low), high = isOwn ? shown.high[frame()] : Math.max(...shown.high);
    return high - low > 1e-9 * Math.abs(high) ? [low, high] : [low - 0.5, high + 0.5];
  }

  function ticks([low, high], most) {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= most);
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  }

  // Which axes run across and up, where a 3D body is cut, and the size of the drawing.
  function layOut() {
    const normal = axes.length === 3 ? Number(element("normal").value) : -1;
    const [across, up] = [0, 1, 2].filter((axis) => axis !== normal && axis < axes.length);
    const span = (axis) => [shown.nodes[axis][0], shown.nodes[axis].at(-1)], length = (axis) => span(axis)[1] - span(axis)[0];
    const cut = normal < 0 ? 0 : Number(element("cut").value);
    const room = Math.max(Math.min(canvas.parentElement.clientWidth, 900), 240) - MARGIN.left - MARGIN.right;
    const aspect = up === undefined ? 0.5 : length(up) / length(across), drawn = Math.min(Math.max(aspect, LEAST_HEIGHT / room), 4);
    const width = Math.max(40, Math.round(Math.min(room, 440 / drawn))), height = Math.round(width * drawn);
    const [low, high] = range(), pad = (high - low) / 25;
    const xs = span(across), ys = up === undefined ? [low - pad, high + pad] : span(up);
    const x = (place) => MARGIN.left + (width * (place - xs[0])) / (xs[1] - xs[0]);
    const y = (place) => MARGIN.top + (height * (ys[1] - place)) / (ys[1] - ys[0]);
    const node = (i, j) => axes.map((_, axis) => (axis === across ? i : axis === up ? j : cut));
    return { normal, across, up, cut, width, height, xs, ys, x, y, node, isStretched: up !== undefined && drawn !== aspect };
  }

  function drawRulers() {
    const { width, height, x, y } = plot, bottom = MARGIN.top + height;
    context.strokeStyle = context.fillStyle = "#1c2430";
    context.lineWidth = 1;
    context.strokeRect(MARGIN.left, MARGIN.top, width, height);
    context.font = "12px system-ui, sans-serif";
    context.textBaseline = "middle";
    context.textAlign = "right";
    for (const tick of ticks(plot.ys, Math.max(2, height / 45))) context.fillText(`${short(tick)} -`, MARGIN.left, y(tick));
    context.textAlign = "center";
    for (const tick of ticks(plot.xs, Math.max(2, width / 70))) {
      context.fillRect(x(tick), bottom, 1, 4);
      context.fillText(short(tick), x(tick), bottom + 13);
    }
    context.fillText(`${axes[plot.across]} (${units.length})${plot.isStretched ? ", not to scale" : ""}`, MARGIN.left + width / 2, bottom + 32);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(plot.up === undefined ? units.degree : `${axes[plot.up]} (${units.length})`, -MARGIN.top - height / 2, 8);
    context.restore();
  }

  function drawRod() {
    const nodes = shown.nodes[0];
    context.beginPath();
    nodes.forEach((place, i) => {
      const isJoined = i > 0 && !isNaN(value([i - 1])) && !isCutOut([(place + nodes[i - 1]) / 2]);
      if (!isNaN(value([i]))) context[isJoined ? "lineTo" : "moveTo"](plot.x(place), plot.y(value([i])));
    });
    context.strokeStyle = "#ba3655";
    context.lineWidth = 2;
    context.stroke();
  }

  // The part of the drawing that a region covers, as a path; or null if the slice misses it.
  // The outline of a shape is a path in a square that stands for the first two axes.
  function covered([box, isCut, outline], pen) {
    const { width, height, normal, across, up } = plot, planes = shown.nodes[normal] ?? [];
    const at = planes[plot.cut], first = planes[0], last = planes.at(-1), [from, to] = box[normal] ?? [-Infinity, Infinity];
    // A plane along the end of a cut-out shows the body.
    if (isCut ? (at <= from && from > first) || (at >= to && to < last) : at < from || at > to) return null;
    const [left, right] = (box[across] ?? plot.xs).map((place) => plot.x(place) - MARGIN.left);
    const [bottom, top] = (box[up] ?? plot.ys).map((place) => plot.y(place) - MARGIN.top);
    const path = new Path2D(), shape = new Path2D(outline ?? "");
    if (outline === null) path.rect(left, top, right - left, bottom - top);
    else if (up === 1) path.addPath(shape, new DOMMatrix([width / SQUARE, 0, 0, -height / SQUARE, 0, height]));
    else {
      const fixed = between(0.01, SQUARE - 0.01, (at - first) / (last - first));
      for (let column = 0, start = null; column <= width; column++) {
        const along = (SQUARE * (column + 0.5)) / width;
        if (column < width && pen.isPointInPath(shape, ...(across ? [fixed, along] : [along, fixed]))) start ??= column;
        else if (start !== null) {
          path.rect(start, top, column - start, bottom - top);
          start = null;
        }
      }
    }
    return path;
  }

  // What lies over the field: the outline of each region, and the cut-outs. Each region hides those before it.
  function overlay() {
    const sheet = Object.assign(document.createElement("canvas"), { width: plot.width, height: plot.height }), pen = sheet.getContext("2d");
    Object.assign(pen, { fillStyle: "rgb(238 238 238)", strokeStyle: "#2fd573", lineWidth: 0.6 });
    for (const layer of shown.layers) {
      const path = covered(layer, pen), isCut = layer[1];
      if (!path) continue;
      pen.globalCompositeOperation = isCut ? "source-over" : "destination-out";
      pen.fill(path);
      pen.globalCompositeOperation = "source-over";
      if (!isCut) pen.stroke(path);
    }
    return sheet;
  }

  // Each cell is shaded between its four corners.
  function drawPlate() {
    const { width, height, node } = plot, [low, high] = range(), image = new ImageData(width, height);
    const xs = shown.nodes[plot.across].map((place) => plot.x(place) - MARGIN.left), ys = shown.nodes[plot.up].map((place) => plot.y(place) - MARGIN.top);
    const colours = Array.from({ length: 256 }, (_, i) => [...colour(i / 255), 255]);
    const hasShapes = shown.layers.some((layer) => layer[2] !== null);
    image.data.fill(238);
    for (let j = 0; j + 1 < ys.length; j++) {
      for (let i = 0; i + 1 < xs.length; i++) {
        const corners = [node(i, j), node(i + 1, j), node(i, j + 1), node(i + 1, j + 1)], known = corners.map(value).filter(isFinite);
        // A shape's edge passes through cells, so one with a corner in the body is shaded.
        const missing = hasShapes ? known.reduce((sum, own) => sum + own, 0) / known.length : NaN;
        const [a, b, c, d] = corners.map(value).map((own) => (isNaN(own) ? missing : own));
        const centre = shown.nodes.map((nodes, axis) => (nodes[corners[0][axis]] + nodes[corners[3][axis]]) / 2);
        if (isNaN(a + b + c + d) || (plot.normal < 0 && !hasShapes && isCutOut(centre))) continue;
        for (let row = Math.round(ys[j + 1]); row < Math.round(ys[j]); row++) {
          const up = (row + 0.5 - ys[j]) / (ys[j + 1] - ys[j]), left = between(a, c, up), right = between(b, d, up);
          for (let column = Math.round(xs[i]); column < Math.round(xs[i + 1]); column++) {
            const share = (between(left, right, (column + 0.5 - xs[i]) / (xs[i + 1] - xs[i])) - low) / (high - low);
            image.data.set(colours[Math.min(Math.max(Math.round(255 * share), 0), 255)], 4 * (row * width + column));
          }
        }
      }
    }
    const sheet = Object.assign(document.createElement("canvas"), { width, height });
    sheet.getContext("2d").putImageData(image, 0, 0);
    context.drawImage(sheet, MARGIN.left, MARGIN.top);
    context.drawImage(overlay(), MARGIN.left, MARGIN.top);
    const bar = MARGIN.left + width + 12;
    for (let row = 0; row < height; row++) {
      context.fillStyle = `rgb(${colour(1 - row / height)})`;
      context.fillRect(bar, MARGIN.top + row, 12, 1.5);
    }
    Object.assign(context, { fillStyle: "#1c2430", font: "12px system-ui, sans-serif", textAlign: "left", textBaseline: "middle" });
    for (const tick of ticks([low, high], Math.max(4, height / 30))) {
      context.fillText(`- ${short(tick)}`, bar + 12, MARGIN.top + (height * (high - tick)) / (high - low));
    }
    context.fillText(units.degree, bar, MARGIN.top + height + 32);
  }

  function draw() {
    plot = layOut();
    const scale = window.devicePixelRatio, width = plot.width + MARGIN.left + MARGIN.right, height = plot.height + MARGIN.top + MARGIN.bottom;
    Object.assign(canvas, { width: width * scale, height: height * scale });
    canvas.style.width = `${width}px`;
    context.scale(scale, scale);
    (plot.up === undefined ? drawRod : drawPlate)();
    drawRulers();
    element("now").textContent = shown.times[0] === null ? "" : `t = ${short(shown.times[frame()])} ${units.time}`;
    if (plot.normal >= 0) element("at").textContent = `${axes[plot.normal]} = ${short(shown.nodes[plot.normal][plot.cut])} ${units.length}`;
    read();
  }

  // The numbers, across and up, of the node that is nearest to the pointer.
  function pointedAt() {
    const i = nearest(shown.nodes[plot.across].map(plot.x), pointer.x);
    return [i, plot.up === undefined ? 0 : nearest(shown.nodes[plot.up].map(plot.y), pointer.y)];
  }

  // Moves the pointer by so many nodes. It starts in the middle.
  function move(right, upward) {
    pointer ??= { x: MARGIN.left + plot.width / 2, y: MARGIN.top + plot.height / 2 };
    const [i, j] = pointedAt(), stepped = (axis, own) => shown.nodes[axis][Math.min(Math.max(own, 0), shown.nodes[axis].length - 1)];
    pointer = { x: plot.x(stepped(plot.across, i + right)), y: plot.up === undefined ? 0 : plot.y(stepped(plot.up, j + upward)) };
    read();
  }

  function read() {
    if (!pointer) return;
    const [i, j] = pointedAt();
    const index = plot.node(i, j), point = index.map((own, axis) => shown.nodes[axis][own]), degrees = value(index);
    // A code holds four digits of this time's range.
    const width = shown.high[frame()] - shown.low[frame()] || 1, digits = Math.min(Math.max(3 - Math.floor(Math.log10(width)), 0), 8);
    const where = point.map((place, axis) => `${axes[axis]} = ${short(place)}`).join(", ");
    element("reading").textContent = `${isNaN(degrees) ? "cut out" : `${degrees.toFixed(digits)} ${units.degree}`} at ${where} ${units.length}`;
    const mark = element("mark");
    mark.hidden = isNaN(degrees);
    mark.style.left = `${plot.x(point[plot.across])}px`;
    mark.style.top = `${plot.y(plot.up === undefined ? degrees : point[plot.up])}px`;
  }

  for (const kind of ["pointermove", "pointerdown"]) {
    canvas.addEventListener(kind, (event) => {
      pointer = { x: event.offsetX, y: event.offsetY };
      read();
    });
  }
  canvas.addEventListener("focus", () => move(0, 0));
  canvas.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
    if (!way || event.altKey) return;
    event.preventDefault();
    move(...way.map((own) => own * (event.shiftKey ? 10 : 1)));
  });
  element("normal")?.addEventListener("input", () => offerPlanes());
  element("controls").addEventListener("input", draw);
  addEventListener("resize", () => chosen.codes && draw());
  // Back and Forward may put the menus back as they were left, without a word to this script.
  addEventListener("pageshow", () =>
    setTimeout(() => {
      const named = every.find((one) => one.labels.every((text, axis) => text === menus[axis].value)) ?? chosen;
      if (named !== chosen) choose(named);
      else if (chosen.codes) draw();
    }),
  );
  choose(data.cases[data.first]);
})();
