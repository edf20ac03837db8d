/** No fault is aimed at this server, so no call to it may fail. */
export const STEADY = 'steady';

/** Knows every call that was made, and judges each message that comes back. */
export class Ledger {
  /** Calls made, by server. */
  made = {};
  /** How calls ended. `failed` is an error of the gateway's about a server that was down. */
  ended = { answered: 0, refused: 0, failed: 0, abandoned: 0, revoked: 0, missing: 0 };
  /** The questions that clients answered, by the client's kind and the server. */
  questions = {};
  /** By check: how often it was broken, and the first few ways. */
  breaches = {};
  total = 0;
  #open = new Set();

  /** `done` settles with how the call ended, and `heard` as soon as anything has come for it. */
  open(client, id, server, { progress, ...input } = {}) {
    const tag = `${client}/${++this.total}`;
    this.made[server] = (this.made[server] ?? 0) + 1;
    const call = { client, id, server, progress, input: { ...input, tag }, at: performance.now() };
    call.done = new Promise((resolve) => (call.finish = resolve));
    if (progress) call.heard = new Promise((resolve) => (call.hear = resolve));
    this.#open.add(call);
    return call;
  }

  /** Gives the answer to a question. `call` is the one that the client takes it to be for, if any. */
  answer(call, { message }) {
    if (!call?.input.ask || call.input.tag !== message) {
      this.breach('own question', `${call?.input.tag} was asked ${message}`);
      return { action: 'decline' };
    }
    if (call.word) this.breach('own question', `${message} was asked twice`);
    const pair = `${call.client} by ${call.server}`;
    this.questions[pair] = (this.questions[pair] ?? 0) + 1;
    call.word = ` word for ${message}`;
    return { action: 'accept', content: { word: call.word } };
  }

  /** `call` is the one that the client has under the message's id or progress token, if any. */
  receive(call, message) {
    const isProgress = message.method === 'notifications/progress';
    if (message.method && !isProgress) return;
    if (call?.end === 'abandoned') return;
    if (!call || call.end) return this.breach('one reply', `nothing waits for ${shown(message)}`);
    const { server, input } = call;
    if (isProgress) {
      if (message.params.message !== input.tag || message.params.progressToken !== call.id)
        this.breach('own reply', `${input.tag} got ${shown(message)}`);
      return call.hear?.();
    }

    const { id, result, error } = message;
    const own = `${server} ${input.tag}`;
    const word = input.ask ? call.word : '';
    // A client that is far behind in its reading is not sent questions.
    const wasBehind = () => input.ask && !call.word && error.message.includes('no open stream');
    const end = result ? 'answered' : error.code === 1 ? 'refused' : 'failed';
    const isOwn = {
      answered: () => !input.refuse && result.content[0].text === own + word + 'é'.repeat(input.pad ?? 0),
      refused: () => input.refuse && error.message === own,
      failed: () => error.message.includes(`"${server}"`) || wasBehind(),
    }[end]();
    if (!isOwn || id !== call.id) this.breach('own reply', `${own} got ${shown(message)}`);
    if (end === 'failed' && server === STEADY) this.breach('isolation', `${own} got ${shown(message)}`);
    this.close(call, end);
  }

  close(call, end) {
    if (!this.#open.delete(call)) return;
    this.ended[(call.end = end)]++;
    call.hear?.();
    call.finish(end);
  }

  miss(call, why) {
    if (!call.end) this.breach('one reply', `${call.server} ${call.input.tag} got none: ${why}`);
    this.close(call, 'missing');
  }

  /** Keeps a lost reply from holding up the run for ever. */
  giveUpAfter(patience) {
    for (const call of this.#open) if (performance.now() - call.at > patience) this.miss(call, 'it never came');
  }

  breach(check, how) {
    const breach = (this.breaches[check] ??= { count: 0, examples: [] });
    if (breach.count++ < 3) breach.examples.push(how);
  }
}

const shown = (message) => JSON.stringify(message).slice(0, 300);
