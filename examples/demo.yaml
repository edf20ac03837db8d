# yaml-language-server: $schema=../trunkline.schema.json
# What `npm start` serves: three official servers, from this checkout's own node_modules.
mcpServers:
  everything:
    command: node
    args: [../node_modules/@modelcontextprotocol/server-everything/dist/index.js, stdio]
  files:
    command: node
    args: [../node_modules/@modelcontextprotocol/server-filesystem/dist/index.js, .]
  memory:
    command: node
    args: [../node_modules/@modelcontextprotocol/server-memory/dist/index.js]
