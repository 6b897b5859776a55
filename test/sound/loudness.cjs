// Preloaded into the Node worker, whose voice detector then goes by loudness. The real one crosses a thread pool for
// each 32 ms of sound, and on a busy machine falls minutes behind the caller.
require("@livekit/local-inference").createVad = () => ({
  predict: async (sound) => Number(sound.some((sample) => Math.abs(sample) > 300)),
  reset() {},
});
