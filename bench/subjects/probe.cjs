// Loaded into each subject alike, to report what that one process has used, and to keep it on loopback.
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send({ cpu: user + system, rss: process.memoryUsage.rss(), peak: process.resourceUsage().maxRSS * 1024 });
});

// mcp-hub has no setting for its address.
const { prototype } = require('node:net').Server;
const { listen } = prototype;
prototype.listen = function (port, ...rest) {
  const isOpen = /^\d+$/.test(typeof port === 'object' ? '' : port) && typeof rest[0] !== 'string';
  return listen.call(this, port, ...(isOpen ? ['127.0.0.1'] : []), ...rest);
};
