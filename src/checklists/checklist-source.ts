import { BuiltInSource } from '../gateway/built-in-source.js';
import type { RoutedCall, Requester } from '../gateway/call.js';
import type { Topic } from '../gateway/source.js';
import type { Undo } from '../lifetime/listeners.js';
import { RawObject } from '../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import { checklistTools, type ChecklistParts } from './checklist-tools.js';
import { RUN_URI, statusOf } from './status.js';

const KEEPER = `You keep a shared checklist for me, with the checklist tools. Others update it too, so read checklist_status before you say what is left.

- If I have no id, look in checklist_list, and else use checklist_start. Tell me the id, so that I can share it.
- Ask my name once, join with checklist_join, and pass it as "as" from then on.
- Turn what I say into one checklist_update. Check only what I say is done or good. Giving an item to someone does not check it. Put readings in "value" and remarks in "note".
- If an item or a person is ambiguous, ask me which. Never guess.
- An item marked "verify" is checked only by checklist_verify.
- Answer briefly with what changed and what is next. When all is done, offer checklist_report.`;

const PROMPT = {
  description: 'Has the model keep a shared checklist as you talk.',
  arguments: [{ name: 'checklist', description: "A run's id, or a template's name" }],
};
const TEMPLATE = { name: 'checklist', description: 'A run of a checklist, by its id.', mimeType: 'application/json' };

/** The checklist tools, each run as a resource, and the prompt. */
export class ChecklistSource extends BuiltInSource {
  constructor(private readonly parts: ChecklistParts) {
    super(checklistTools(parts));
    this.catalog = {
      ...this.catalog,
      prompts: [{ key: 'keep_checklist', rest: JSON.stringify(PROMPT) }],
      resourceTemplates: [{ key: `${RUN_URI}{id}`, rest: JSON.stringify(TEMPLATE) }],
    };
  }

  override async handle(call: RoutedCall): Promise<RawObject> {
    const { method, params } = call;
    if (method === 'tools/call') return super.handle(call);
    if (method === 'completion/complete') return RawObject.from({ completion: { values: [] } });
    if (method === 'prompts/get') {
      const which = params.object('arguments')?.string('checklist');
      const text = which ? `${KEEPER}\n\nThe checklist's id or template is ${JSON.stringify(which)}.` : KEEPER;
      return RawObject.from({ messages: [{ role: 'user', content: { type: 'text', text } }] });
    }
    const uri = params.string('uri') ?? '';
    const id = uri.slice(RUN_URI.length);
    const run = (await this.parts.checklists.store.read(id)) ?? notFound(uri);
    return RawObject.from({
      contents: [{ uri, mimeType: TEMPLATE.mimeType, text: JSON.stringify(statusOf(id, run, this.parts.files)) }],
    });
  }

  async watch({ id: uri }: Topic, _: Requester, listener: (params: RawObject) => void): Promise<Undo> {
    return (
      (await this.parts.checklists.watcher.watch(uri.slice(RUN_URI.length), () => listener(RawObject.from({ uri })))) ??
      notFound(uri)
    );
  }
}

function notFound(uri: string): never {
  throw new RpcError(ErrorCode.resourceNotFound, 'There is no checklist with this id.', { uri });
}
