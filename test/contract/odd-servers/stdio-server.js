// A legacy stdio server with no SDK. Its argument names one of the quirks below.
import { createInterface } from 'node:readline';
import { answerTo } from './http-server.js';

const write = (text) => process.stdout.write(text);
const line = (message) => `${JSON.stringify(message)}\n`;
const refuse = (id, message) => write(line({ jsonrpc: '2.0', id, error: { code: -32603, message } }));

/** `before` says true if it has dealt with the message. */
const QUIRKS = {
  latin1: { reply: (answer) => write(Buffer.from(line(answer), 'latin1')) },
  crlf: { reply: (answer) => write(`\r\n${JSON.stringify(answer)}\r\n`) },
  chatty: { reply: (answer) => write(`Content-Length: 9999\n{"level":"info"}\n[INFO] working\n${line(answer)}`) },
  stringIds: { reply: (answer) => write(line({ ...answer, id: String(answer.id) })) },
  greetsAsZero: { reply: (answer) => write(line({ ...answer, id: answer.result?.protocolVersion ? 0 : answer.id })) },
  answersNotifications: {
    before: ({ id }) => id === undefined && write(line({ jsonrpc: '2.0', id: 0, result: {} })),
  },
  initializeFirst: { before: ({ method }) => ++received === 1 && method !== 'initialize' && process.exit(1) },
  strictCapabilities: {
    before: ({ id, params }) => params?.capabilities?.elicitation && refuse(id, 'Unrecognized field "elicitation"'),
  },
  ignoresPing: { before: ({ method }) => method === 'ping' },
  diesOfPing: { before: ({ method }) => method === 'ping' && process.exit(1) },
  framed: {
    reply(answer) {
      const body = JSON.stringify(answer, undefined, 2);
      write(`Content-Length: ${Buffer.byteLength(body)}\r\nContent-Type: application/json\r\n\r\n${body}`);
    },
  },
  alwaysZero: { reply: (answer) => write(line({ ...answer, id: 0 })) },
  pretty: { reply: (answer) => write(`${JSON.stringify(answer, undefined, 2)}\n`) },
  noNewline: { reply: (answer) => write(JSON.stringify(answer)) },
  silent: { reply: () => {} },
};

const { before = () => false, reply = (answer) => write(line(answer)) } = QUIRKS[process.argv[2]];
const session = { calls: 0 };
let received = 0;
createInterface({ input: process.stdin }).on('line', (text) => {
  const message = JSON.parse(text);
  if (!before(message) && message.id !== undefined) reply(answerTo(message, session));
});
