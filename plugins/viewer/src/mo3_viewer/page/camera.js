// From metres to pixels: a parallel projection, from straight above in two dimensions.

const camera = {
  yaw: 0,
  tilt: 0,
  width: 1, // of the view, in pixels
  height: 1,
  scale: 1,
  x: 0, // the pixel of `middle`
  y: 0,
  middle: [0, 0, 0],
  screenX: 0, // what `project` found; fields spare an array for each point
  screenY: 0,

  look(fromAbove) {
    [this.yaw, this.tilt] = fromAbove ? [0, 0] : [-0.5, 1.05];
    this.turn(0, 0);
  },

  turn(yaw, tilt) {
    this.yaw += yaw;
    this.tilt = Math.min(Math.max(this.tilt + tilt, 0), Math.PI / 2);
    [this.cosYaw, this.sinYaw] = [Math.cos(this.yaw), Math.sin(this.yaw)];
    [this.cosTilt, this.sinTilt] = [Math.cos(this.tilt), Math.sin(this.tilt)];
  },

  project(x, y, z) {
    const east = x - this.middle[0], north = y - this.middle[1];
    const away = east * this.sinYaw + north * this.cosYaw;
    this.screenX = this.x + this.scale * (east * this.cosYaw - north * this.sinYaw);
    this.screenY = this.y - this.scale * (away * this.cosTilt + (z - this.middle[2]) * this.sinTilt);
  },

  zoom(factor, x, y) {
    factor = Math.min(Math.max(this.scale * factor, 1e-9), 1e6) / this.scale;
    this.scale *= factor;
    this.x = x + (this.x - x) * factor;
    this.y = y + (this.y - y) * factor;
  },

  // Shows the area, and all that has left it.
  fit() {
    const { width, height } = this;
    const low = [0, 0, 0], high = [...data.size];
    for (let place = 0; data.boundary === "open" && place < places.length; place++) {
      const axis = place % dimensions;
      low[axis] = Math.min(low[axis], places[place]);
      high[axis] = Math.max(high[axis], places[place]);
    }
    Object.assign(this, { middle: low.map((x, axis) => (x + high[axis]) / 2), scale: 1, x: 0, y: 0 });
    let across = 0, up = 0;
    for (let corner = 0; corner < 8; corner++) {
      this.project(...[0, 1, 2].map((axis) => ((corner >> axis) & 1 ? high : low)[axis]));
      across = Math.max(across, this.screenX);
      up = Math.max(up, this.screenY);
    }
    Object.assign(this, { scale: 0.46 * Math.min(width / across, height / up) || 1, x: width / 2, y: height / 2 });
  },
};
