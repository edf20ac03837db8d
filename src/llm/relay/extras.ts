import { recordOf } from '../../protocol/loose-values.js';
import { ModelError } from '../model-request.js';
import { recordsIn, stringOf, type Json, type Original } from './original.js';

/** What a request asks of a vendor beyond one answer from one model. */
export interface Extras {
  /** Other models that may answer. */
  models: string[];
  /** The fields and tools by which a vendor would take the text somewhere else. */
  outings: string[];
  /** The fields and tools whose cost has no bound that we know. */
  unpriced: string[];
  /** The most web searches that it allows. */
  searches: number;
  /** How many answers it asks for. */
  answers: number;
}

/** The tools that a client runs itself, and the free search among those. Any other is taken to be a vendor's. */
const CLIENT_TOOL =
  /^(?:|function|custom|namespace|local_shell|apply_patch|tool_search.*|(?:bash|text_editor|memory|browser|computer)(?:_.+)?)$/;
/** The fields of Anthropic, OpenAI, OpenRouter, xAI and Alibaba that run a tool or choose where a model runs. */
const OUTINGS = [
  'mcp_servers',
  'container',
  'inference_geo',
  'web_search_options',
  'search_parameters',
  'enable_search',
  'plugins',
  'provider',
];
const FEES = ['prediction', 'audio', 'prompt', 'conversation', 'compaction', 'multi_agent'];
/** On llama.cpp and others, these replace the output limit that was reserved for. */
const OTHER_LIMITS = ['n_predict', 'max_new_tokens', 'n_cmpl'];
const CHOOSERS = ['models', 'fallbacks', 'context_window_fallbacks', 'content_policy_fallbacks', 'preset'];
const USUAL_SERVICE = new Set(['', 'auto', 'default', 'standard', 'standard_only', 'flex']);
/** A proxy such as LiteLLM takes its own credentials and addresses from these. */
const CREDENTIALS = ['api_key', 'api_base', 'base_url', 'extra_headers', 'extra_body', 'billing_policy'];

/** Throws an `invalid` error for a field that could never be held to policy or counted. */
export function extrasOf({ value }: Pick<Original, 'value'>): Extras {
  const isSet = (field: string) => isGiven(value[field]);
  // Go reads JSON without regard to case, so such a server would take "Model" for the field that we checked.
  const fields = [value, ...toolsIn(value)].flatMap((each) => Object.keys(each));
  const refused = fields.find((field) => isDisguised(field)) ?? [...CREDENTIALS, 'background'].find(isSet);
  if (refused !== undefined)
    throw new ModelError('invalid', `The field "${refused.slice(0, 100)}" cannot be passed on. Leave it out.`);

  const tools = toolsIn(value).filter((tool) => !isClientTool(tool));
  const searches = tools.filter(
    ({ type, max_uses: uses }) => stringOf(type).startsWith('web_search_') && countOf(uses),
  );
  const choosers = CHOOSERS.filter(isSet);
  const outings = OUTINGS.filter(isSet);
  const edits = recordsIn(recordOf(value.context_management).edits);
  return {
    models: [
      ...choosers.flatMap((field) => [value[field]].flat().map(modelNamedBy)),
      ...tools.filter(({ model }) => isGiven(model)).map(modelNamedBy),
    ],
    outings: [...outings, ...tools.map(typeOf)],
    unpriced: [
      ...choosers,
      ...outings,
      ...FEES.filter(isSet),
      ...OTHER_LIMITS.filter(isSet),
      ...([value.modalities ?? []].flat().every((kind) => kind === 'text') ? [] : ['modalities']),
      ...['service_tier', 'speed'].filter((field) => !USUAL_SERVICE.has(stringOf(value[field]))),
      ...edits.map(typeOf).filter((type) => type.startsWith('compact')),
      ...tools.filter((tool) => !searches.includes(tool)).map(typeOf),
    ],
    searches: searches.reduce((sum, { max_uses: uses }) => sum + countOf(uses), 0),
    answers: Math.max(1, countOf(value.n), countOf(Number(value.best_of))),
  };
}

/** Tools are also added in mid-conversation: by an item in OpenAI's format, and by a block in Anthropic's. */
export function toolsIn({ tools, input, messages }: Json): Json[] {
  const added = [];
  for (const { content } of recordsIn(messages))
    for (const block of recordsIn(content))
      if (block.type === 'tool_addition') added.push(recordOf(block.tool).definition);
  const listed = recordsIn(input).filter(({ type }) => type === 'additional_tools' || type === 'tool_search_output');
  return [...recordsIn(tools), ...recordsIn(added), ...listed.flatMap((item) => recordsIn(item.tools))].flatMap(
    (tool) => (tool.type === 'namespace' ? recordsIn(tool.tools) : [tool]),
  );
}

function isClientTool({ type, environment }: Json): boolean {
  if (type === 'shell') return !isGiven(environment) || recordOf(environment).type === 'local';
  return CLIENT_TOOL.test(stringOf(type));
}

const CHECKED =
  /^(?:model|modalities|cached_content|messages|input|tools|type|n|best_of|stream|stream_options|store|thread|background|speed|service_tier|previous_response_id|max_\w*tokens)$/;

function isDisguised(field: string): boolean {
  const folded = field.toUpperCase().toLowerCase();
  if (folded === field) return false;
  return (
    CHECKED.test(folded) ||
    [OUTINGS, FEES, OTHER_LIMITS, CHOOSERS, CREDENTIALS].some((fields) => fields.includes(folded))
  );
}

function isGiven(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

function modelNamedBy(entry: unknown): string {
  return stringOf(entry) || stringOf(recordOf(entry).model);
}

function typeOf({ type }: Json): string {
  return stringOf(type).slice(0, 100);
}

function countOf(value: unknown): number {
  return typeof value === 'number' && value >= 1 ? Math.ceil(value) : 0;
}
