import { inputOf, type FilePart, type Part, type TextPart, type Turn } from '../../llm/conversation.js';
import type { Conversation } from '../../llm/model-request.js';
import { readBody } from '../../llm/read-body.js';
import type { Json } from '../../llm/relay/original.js';
import { isWrapped, unwrapProof } from '../../llm/thought-wrapper.js';
import { recordOf } from '../../protocol/loose-values.js';
import type { ModelFormat } from '../model-format.js';
import { openaiError } from '../openai-writer.js';
import { effortOf, fileAt, Gaps } from '../read-blocks.js';
import { ResponseHistory } from './response-history.js';
import { responsesRequest, type Content, type Item, type ResponsesRequest } from './responses-schema.js';
import { ResponsesWriter } from './responses-writer.js';
import { flatName, Toolbox, TOOL_SEARCH } from './toolbox.js';

/** OpenAI's Responses. */
export function responsesFormat(): ModelFormat {
  const history = new ResponseHistory();
  return {
    name: 'responses',
    read(sent, caller) {
      const changes = history.expand(recordOf(sent), caller);
      const body = { ...recordOf(sent), ...changes };
      const given = readBody(responsesRequest, body);
      const gaps = new Gaps();
      for (const field of ['previous_response_id', 'conversation', 'prompt'] as const)
        if (given[field]) gaps.add(`"${field}"`);
      const { input = [] } = given;
      const items: Item[] = typeof input === 'string' ? [{ type: 'message', role: 'user', content: input }] : input;
      const added = items.flatMap((item) => ('tools' in item ? item.tools : []));
      const toolbox = new Toolbox([...(given.tools ?? []), ...added], gaps);
      const keep = (id: string, output: Json[]) =>
        given.store !== false && history.keep(caller, id, body.input, output);
      return {
        model: given.model,
        conversation: conversationOf(given, items, toolbox, gaps),
        gaps: gaps.list,
        streams: given.stream === true,
        changes,
        writer: new ResponsesWriter(recordOf(sent), toolbox, keep),
      };
    },
    error: openaiError,
  };
}

function conversationOf(given: ResponsesRequest, items: Item[], toolbox: Toolbox, gaps: Gaps): Conversation {
  const turns: Turn[] = [{ role: 'system', parts: toContent(given.instructions ?? '', gaps) }];
  for (const item of items) {
    const turn = toTurn(item, gaps);
    const last = turns.at(-1) as Turn;
    // One answer is several items here, and one message in the other formats.
    if (turn?.role === 'assistant' && last.role === 'assistant') last.parts.push(...turn.parts);
    else if (turn) turns.push(turn);
  }
  const format = given.text?.format;
  const tools = toolbox.offered;
  return {
    prompt: gaps.prompt(turns),
    maxOutputTokens: given.max_output_tokens,
    temperature: given.temperature,
    topP: given.top_p,
    tools,
    toolChoice: tools && toToolChoice(given.tool_choice, gaps),
    parallelToolCalls: given.parallel_tool_calls,
    effort: effortOf(given.reasoning?.effort),
    cacheKey: given.prompt_cache_key,
    responseFormat:
      format && format.type !== 'text' ? { type: 'json', name: format.name, schema: format.schema } : undefined,
  };
}

function toToolChoice(choice: ResponsesRequest['tool_choice'], gaps: Gaps): Conversation['toolChoice'] {
  if (choice === 'auto' || choice === 'none' || choice === 'required') return { type: choice };
  if (typeof choice === 'object' && choice.name && ['function', 'custom'].includes(choice.type))
    return { type: 'tool', toolName: flatName({ name: choice.name, namespace: choice.namespace }) };
  if (choice !== undefined) gaps.add('this "tool_choice"');
  return undefined;
}

function toTurn(item: Item, gaps: Gaps): Turn | undefined {
  const said = (part: Part): Turn => ({ role: 'assistant', parts: [part] });
  const called = (toolCallId: string, toolName: string, input: unknown) =>
    said({ type: 'tool-call', toolCallId, toolName, input });
  const answered = (toolCallId: string, output: Content): Turn => ({
    role: 'user',
    parts: [{ type: 'tool-result', toolCallId, content: toContent(output, gaps) }],
  });
  switch (item.type) {
    case 'message':
      return { role: item.role === 'developer' ? 'system' : item.role, parts: toContent(item.content, gaps) };
    case 'reasoning': {
      const { content = [], summary = [], encrypted_content: token = '' } = item;
      const text = (content.length > 0 ? content : summary).map((part) => part.text).join('\n\n');
      return said({ type: 'reasoning', text, ...(isWrapped(token) && unwrapProof(token)) });
    }
    case 'function_call':
      return called(item.call_id, flatName(item), inputOf({ input: item.arguments || '{}' }));
    case 'custom_tool_call':
      return called(item.call_id, flatName(item), { input: item.input });
    case 'function_call_output':
    case 'custom_tool_call_output':
      return answered(item.call_id, item.output);
    case 'tool_search_call':
      return item.call_id ? called(item.call_id, TOOL_SEARCH, item.arguments ?? {}) : undefined;
    case 'tool_search_output': {
      const names = new Toolbox(item.tools, gaps).offered?.map(({ name }) => name) ?? [];
      return item.call_id ? answered(item.call_id, `Tools found: ${names.join(', ') || 'none'}`) : undefined;
    }
    case 'additional_tools':
    case 'web_search_call':
      return undefined;
    case 'other':
      return said(gaps.block(item));
  }
}

function toContent(content: Content, gaps: Gaps): (TextPart | FilePart)[] {
  if (typeof content === 'string') return [{ type: 'text', text: content }];
  return content.map((part) => {
    switch (part.type) {
      case 'input_text':
      case 'output_text':
        return { type: 'text', text: part.text };
      case 'refusal':
        return { type: 'text', text: part.refusal };
      case 'input_image':
        return part.image_url ? fileAt(part.image_url) : gaps.vendorsFile('image/*');
      case 'input_file':
        return part.file_data ? fileAt(part.file_data) : gaps.vendorsFile('application/pdf');
      case 'other':
        return gaps.block(part);
    }
  });
}
