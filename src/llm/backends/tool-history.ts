import { createHash } from 'node:crypto';
import type { LanguageModelV3Message, LanguageModelV3Prompt, LanguageModelV3ToolResultPart } from '@ai-sdk/provider';

/** Nine letters and digits, which every vendor takes. The same id always gives the same, so that a cached prompt stays good. */
export function acceptableId(id: string): string {
  return createHash('sha256').update(id).digest('hex').slice(0, 9);
}

/** Replaces the ids of another model's tool calls that this one would refuse, for their form or for being repeated. */
export function withAcceptableIds(prompt: LanguageModelV3Prompt, form: RegExp): LanguageModelV3Prompt {
  const uses = new Map<string, number>();
  const renamed = <Part extends object>(part: Part): Part => {
    if (!('toolCallId' in part && 'type' in part)) return part;
    const id = part.toolCallId as string;
    if (part.type === 'tool-call') uses.set(id, (uses.get(id) ?? 0) + 1);
    const use = uses.get(id) ?? 1;
    return use === 1 && form.test(id) ? part : { ...part, toolCallId: acceptableId(`${use} ${id}`) };
  };
  return prompt.map((message) => {
    if (message.role === 'assistant') return { ...message, content: message.content.map(renamed) };
    return message.role === 'tool' ? { ...message, content: message.content.map(renamed) } : message;
  });
}

/** Tells earlier tool calls and their results in words, for a model that is given no tools. */
export function toolHistoryAsText(prompt: LanguageModelV3Prompt): LanguageModelV3Prompt {
  const said = (text: string) => ({ type: 'text' as const, text });
  return prompt.map((message): LanguageModelV3Message => {
    if (message.role === 'tool') {
      const results = message.content.filter((part) => part.type === 'tool-result');
      const content = results.map(({ toolName, toolCallId, output }) => {
        const outcome = output.type.startsWith('error') ? 'failed' : 'returned';
        return said(`[The tool ${toolName} (call ${toolCallId}) ${outcome}]\n${resultText(output)}`);
      });
      return { role: 'user', content };
    }
    if (message.role !== 'assistant') return message;
    const content = message.content.map((part) =>
      part.type === 'tool-call'
        ? said(`[Called the tool ${part.toolName} (call ${part.toolCallId}) with ${JSON.stringify(part.input)}]`)
        : part,
    );
    return { ...message, content };
  });
}

export function resultText(output: LanguageModelV3ToolResultPart['output']): string {
  if (output.type === 'execution-denied') return output.reason ?? 'The call was denied.';
  return typeof output.value === 'string' ? output.value : JSON.stringify(output.value);
}
