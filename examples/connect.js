import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';

/** Starts Trunkline as a host would. `call` gives a tool's structured content, or else its text. */
export async function connect(config, env) {
  const client = new Client({ name: 'example', version: '1' });
  const args = [`${import.meta.dirname}/../dist/trunkline.js`, '--config', config];
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args, env: { ...process.env, ...env }, stderr: 'ignore' }),
  );
  return {
    async call(name, input) {
      const { structuredContent, content } = await client.callTool({ name, arguments: input });
      return structuredContent ?? content[0].text;
    },
    close: () => client.close(),
  };
}
