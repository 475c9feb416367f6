// Draws each map on a canvas, which stays quick with tens of thousands of sites. A user's text is never markup.
"use strict";

const MOST_ZOOM = 4000;
const REACH = { mouse: 9, touch: 22 }; // pixels within which a pointer picks a site
// Each marker's corners, for a radius of 1. Any other is a dot.
const CORNERS = {
  s: [[-0.8, -0.8], [0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]],
  D: [[0, -1], [1, 0], [0, 1], [-1, 0]],
  X: [[0, -0.4], [0.6, -1], [1, -0.6], [0.4, 0], [1, 0.6], [0.6, 1], [0, 0.4], [-0.6, 1], [-1, 0.6], [-0.4, 0], [-1, -0.6], [-0.6, -1]],
  "*": Array.from({ length: 10 }, (_, n) => {
    const [radius, angle] = [n % 2 ? 0.42 : 1, (n * Math.PI) / 5];
    return [radius * Math.sin(angle), -radius * Math.cos(angle)];
  }),
};
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class SiteMap {
  constructor(element, source) {
    Object.assign(this, { texts: source.texts, data: source.maps[element.dataset.number] });
    [this.view, this.canvas, this.tip] = [".view", "canvas", ".tip"].map((name) => element.querySelector(name));
    [[this.west, this.south], [this.east, this.north]] = this.data.frame;
    this.sites = this.data.marks.reduce((count, mark) => count + (mark.name?.length ?? 0), 0);
    this.pointers = new Map();
    this.ground = new Image();
    this.ground.onload = () => this.draw();
    if (this.data.ground) this.ground.src = this.data.ground;

    const [closer, farther, whole] = element.querySelectorAll("button");
    closer.onclick = () => this.zoomBy(2, this.width / 2, this.height / 2);
    farther.onclick = () => this.zoomBy(0.5, this.width / 2, this.height / 2);
    whole.onclick = () => this.moveTo(1, 0, 0);
    this.listen();
    new ResizeObserver(() => this.resize()).observe(this.view);
    this.resize();
  }

  listen() {
    const on = (kind, handle) => this.canvas.addEventListener(kind, handle, { passive: false });
    on("wheel", (event) => {
      if (this.zoom === 1 && event.deltaY > 0) return; // the page scrolls on past a whole map
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoomBy(2 ** clamp(-pixels / 200, -1, 1), event.offsetX, event.offsetY);
    });
    on("dblclick", (event) => this.zoomBy(2, event.offsetX, event.offsetY));
    on("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.point(event);
    });
    on("pointermove", (event) => (this.pointers.has(event.pointerId) ? this.drag(event) : this.point(event)));
    on("pointerup", (event) => this.pointers.delete(event.pointerId));
    on("pointercancel", (event) => this.pointers.delete(event.pointerId));
    on("mouseleave", () => (this.tip.hidden = true));
  }

  resize() {
    const [width, height] = [this.view.clientWidth, this.view.clientHeight];
    if (!width || (width === this.width && height === this.height)) return; // on paper it has no width
    Object.assign(this, { width, height });
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    this.wholeScale = Math.min(width / (this.east - this.west), height / (this.north - this.south));
    this.moveTo(this.zoom ?? 1, this.x ?? 0, this.y ?? 0);
  }

  toX(km) {
    return this.width / 2 + (km - this.x) * this.scale;
  }

  toY(km) {
    return this.height / 2 - (km - this.y) * this.scale;
  }

  // Centres the view on a place in km, as far as that keeps it inside the frame.
  moveTo(zoom, x, y) {
    [this.zoom, this.scale] = [zoom, zoom * this.wholeScale];
    const inside = (at, low, high, pixels) => {
      const half = Math.min(pixels / this.scale, high - low) / 2;
      return clamp(at, low + half, high - half);
    };
    [this.x, this.y] = [inside(x, this.west, this.east, this.width), inside(y, this.south, this.north, this.height)];
    this.view.classList.toggle("zoomed", zoom > 1);
    this.tip.hidden = true;
    this.waiting ??= requestAnimationFrame(() => this.draw());
  }

  // The place under the pixel (x, y) stays there.
  zoomBy(factor, x, y) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const km = 1 / this.scale - 1 / (zoom * this.wholeScale);
    this.moveTo(zoom, this.x + (x - this.width / 2) * km, this.y - (y - this.height / 2) * km);
  }

  drag({ pointerId, offsetX: x, offsetY: y }) {
    const [oldX, oldY] = this.pointers.get(pointerId);
    const other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    if (Math.hypot(x - oldX, y - oldY) < 3) return; // a tap trembles
    this.pointers.set(pointerId, [x, y]);
    if (other) {
      const apart = (x, y) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
      this.zoomBy(apart(x, y) / apart(oldX, oldY), ...other);
    } else {
      this.moveTo(this.zoom, this.x - (x - oldX) / this.scale, this.y + (y - oldY) / this.scale);
    }
  }

  // Describes the nearest site; or up to three, if they are the sectors of one mast.
  point({ offsetX: x, offsetY: y, pointerType }) {
    let [least, nearest] = [(REACH[pointerType] ?? REACH.mouse) ** 2, []];
    for (const mark of this.data.marks.filter((mark) => mark.name)) {
      for (let i = 0; i < mark.x.length; i++) {
        const square = (this.toX(mark.x[i]) - x) ** 2 + (this.toY(mark.y[i]) - y) ** 2;
        if (square < least) [least, nearest] = [square, []];
        if (square === least) nearest.push([mark.name[i], mark.about[i], mark.margin[i]]);
      }
    }
    const lines = nearest.slice(0, 3).flatMap((site) => site.map((number) => this.texts[number]));
    if (nearest.length > 3) lines.push(`and ${nearest.length - 3} more here`);
    this.tip.textContent = lines.filter(Boolean).join("\n");
    this.tip.hidden = !nearest.length;
    const { offsetWidth: wide, offsetHeight: high } = this.tip;
    this.tip.style.left = `${clamp(x - wide / 2, 0, this.width - wide)}px`;
    this.tip.style.top = `${y > high + 14 ? y - high - 14 : Math.min(y + 18, this.height - high)}px`;
  }

  draw() {
    this.waiting = null;
    if (!this.width) return;
    const pen = this.canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    if (this.ground.naturalWidth) {
      const size = [(this.east - this.west) * this.scale, (this.north - this.south) * this.scale];
      pen.drawImage(this.ground, this.toX(this.west), this.toY(this.north), ...size);
    }
    for (const { rings, colour } of this.data.surfaces) {
      pen.beginPath();
      for (const ring of rings) ring.forEach(([x, y], n) => pen[n ? "lineTo" : "moveTo"](this.toX(x), this.toY(y)));
      Object.assign(pen, { fillStyle: `${colour}44`, strokeStyle: colour, lineWidth: 1 });
      pen.fill();
      pen.stroke();
    }
    for (const mark of this.data.marks) this.drawMarks(pen, mark);
    Object.assign(pen, { fillStyle: "#1c1c1c", font: "13px system-ui, sans-serif", textAlign: "center" });
    for (const [x, y, word] of this.data.words) pen.fillText(word, this.toX(x), this.toY(y) + 4);
    const decade = 10 ** Math.floor(Math.log10(100 / this.scale));
    const km = ([5, 2].find((step) => step * decade * this.scale <= 100) ?? 1) * decade;
    pen.fillRect(12, this.height - 12, km * this.scale, 2);
    pen.textAlign = "left";
    pen.fillText(km < 1 ? `${Math.round(km * 1000)} m` : `${km} km`, 12, this.height - 17);
  }

  // Sites grow as the view closes in. Small ones are squares, which are many times quicker to draw.
  drawMarks(pen, { x, y, colour, marker, weight }) {
    const ofSites = clamp((0.08 * this.width * Math.sqrt(this.zoom)) / Math.sqrt(this.sites), 1, 4.5);
    const radius = weight ? ofSites * Math.sqrt(weight) : marker === "*" ? 9 : 3;
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 0.5 });
    let inked;
    for (let i = 0; i < x.length; i++) {
      const [left, top] = [this.toX(x[i]), this.toY(y[i])];
      if (left < -9 || top < -9 || left > this.width + 9 || top > this.height + 9) continue;
      if (colour[i] !== inked) pen.fillStyle = this.texts[(inked = colour[i])];
      if (radius < 2.5) {
        pen.fillRect(left - radius, top - radius, 2 * radius, 2 * radius);
        continue;
      }
      pen.beginPath();
      if (CORNERS[marker]) CORNERS[marker].forEach(([u, v]) => pen.lineTo(left + u * radius, top + v * radius));
      else pen.arc(left, top, radius, 0, 2 * Math.PI);
      pen.closePath();
      pen.fill();
      if (!weight) pen.stroke();
    }
  }
}

const maps = new Map();
const sources = {};
for (const element of document.querySelectorAll(".map")) {
  const id = element.dataset.source;
  sources[id] ??= JSON.parse(document.getElementById(id).textContent);
  maps.set(element, new SiteMap(element, sources[id]));
}
