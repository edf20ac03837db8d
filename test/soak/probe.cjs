// Loaded into each gateway. Memory is read after a collection, so that only what is held counts.
process.on('message', () => {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  process.send({ heap: heapUsed + external, resident: rss });
});
process.channel.unref();
