// The browser's half of camera.py's `Camera`. It replaces only what the browser would supply.
(() => {
  const sensor = document.createElement("canvas");
  const pen = sensor.getContext("2d", { willReadFrequently: true });
  let now = 1000; // ms
  let waiting = []; // the page's callbacks for the next frame

  performance.now = () => now;
  navigator.mediaDevices.getUserMedia = async () => sensor.captureStream(0);
  HTMLVideoElement.prototype.requestVideoFrameCallback = (callback) => waiting.push(callback);

  // A file is really opened, so that a bad one is refused, but it waits for `simulated.play`.
  const { play } = HTMLMediaElement.prototype;
  HTMLMediaElement.prototype.play = async function () {
    if (this.srcObject) return;
    this.playbackRate = 0;
    await play.call(this);
  };

  const { drawImage } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.drawImage = function (source, ...area) {
    drawImage.call(this, source.srcObject ? sensor : source, ...area);
  };

  function present(frame) {
    const callbacks = waiting;
    waiting = [];
    for (const callback of callbacks) callback(now, frame);
  }

  window.simulated = {
    wait(seconds) {
      now += 1000 * seconds;
    },

    show(base64, width, height, times) {
      const [film, start] = [atob(base64), now];
      const picture = new ImageData(width, height);
      Object.assign(sensor, { width, height });
      let read = 0;
      for (const time of times) {
        for (let i = 0; i < picture.data.length; i++) {
          picture.data[i] = i % 4 === 3 ? 255 : film.charCodeAt(read++);
        }
        pen.putImageData(picture, 0, 0);
        now = start + 1000 * time;
        present({ captureTime: now });
      }
    },

    // Step from frame to frame by seeking, and go on from wherever the page winds the video to.
    async play(times, [from, to]) {
      const video = document.querySelector("video");
      const sought = () => new Promise((done) => (video.onseeked = done));
      const inside = 0.005; // s into a frame, so that rounding never gives the one before
      for (let i = 0, skips = true; i < times.length; ) {
        if (skips && times[i] > from) [i, skips] = [times.findIndex((time) => time > to), false];
        video.currentTime = times[i] + inside;
        await sought();
        present({ mediaTime: times[i] });
        if (video.seeking) await sought();
        i = times.findLastIndex((time) => time <= video.currentTime + inside) + 1;
      }
      video.currentTime = video.duration;
    },
  };
})();
