// Anthropic, Bedrock and Gemini by their own APIs. Each source is the vendor's own, or a report that quotes its error.
import { CALL, refuseIf, reportOn, SIGNATURE, THOUGHT } from './stand-in.js';

/** Sources: BerriAI/litellm pull request 34523 for the form, and trycua/cua issue 524 for repeats. */
function checkClaudeIds(calls, results) {
  refuseIf(!calls.every((id) => /^[a-zA-Z0-9_-]+$/.test(id)), 'tool_use.id: String should match pattern.');
  refuseIf(new Set(calls).size < calls.length, '`tool_use` ids must be unique.');
  refuseIf(calls.join() !== results.join(), 'Each `tool_use` must have its `tool_result`.');
}

/** Sources: the `ThinkingBlockParam` type of anthropics/anthropic-sdk-typescript, and lobehub/lobehub issue 9523. */
export const anthropic = {
  entry: { provider: 'anthropic', model: 'claude-sonnet-4-5', apiKey: 'key' },
  error: (message) => ({ type: 'error', error: { type: 'invalid_request_error', message } }),
  answer({ body }) {
    const blocks = body.messages.flatMap(({ content }) => content);
    const ofType = (type) => blocks.filter((block) => block.type === type);
    checkClaudeIds(
      ofType('tool_use').map(({ id }) => id),
      ofType('tool_result').map(({ tool_use_id: id }) => id),
    );
    refuseIf('temperature' in body && 'top_p' in body, '`temperature` and `top_p` cannot both be specified.');
    for (const { thinking, signature } of ofType('thinking'))
      refuseIf(thinking !== THOUGHT || signature !== SIGNATURE, 'Invalid `signature` in `thinking` block.');

    const calls = body.tools && body.tool_choice?.type !== 'none';
    const content = calls
      ? [
          { type: 'thinking', thinking: THOUGHT, signature: SIGNATURE },
          { type: 'redacted_thinking', data: 'aGlkZGVu' },
          { type: 'tool_use', id: 'toolu_1', ...CALL },
        ]
      : [{ type: 'text', text: reportOn(body.messages) }];
    const usage = { input_tokens: 20, output_tokens: 10 };
    const message = { type: 'message', id: 'msg_1', content, stop_reason: calls ? 'tool_use' : 'end_turn', usage };
    return body.stream ? { events: eventsOf(message) } : { json: message };
  },
};

export function eventsOf({ content, stop_reason, usage }) {
  const streamed = (block) => {
    if (block.type === 'text')
      return [
        { ...block, text: '' },
        { type: 'text_delta', text: block.text },
      ];
    if (block.type === 'tool_use')
      return [
        { ...block, input: {} },
        { type: 'input_json_delta', partial_json: JSON.stringify(block.input) },
      ];
    if (block.type !== 'thinking') return [block];
    return [
      { type: 'thinking', thinking: '' },
      { type: 'thinking_delta', thinking: block.thinking },
      { type: 'signature_delta', signature: block.signature },
    ];
  };
  return [
    { type: 'message_start', message: { id: 'msg_1', role: 'assistant', content: [], usage } },
    ...content
      .map(streamed)
      .flatMap(([content_block, ...deltas], index) => [
        { type: 'content_block_start', index, content_block },
        ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
        { type: 'content_block_stop', index },
      ]),
    { type: 'message_delta', delta: { stop_reason }, usage: { output_tokens: usage.output_tokens } },
    { type: 'message_stop' },
  ];
}

/** Sources: BerriAI/litellm issue 15070, and the Bedrock provider of vercel/ai for tool blocks with no `toolConfig`. */
export const bedrock = {
  entry: {
    provider: 'bedrock',
    model: 'us.anthropic.claude-sonnet-4-5-20250929-v1:0',
    region: 'us-east-1',
    apiKey: 'key',
  },
  error: (message) => ({ message }),
  answer({ body: { messages, toolConfig, inferenceConfig = {} } }) {
    const blocks = messages.flatMap(({ content }) => content);
    const idsOf = (key) => blocks.flatMap((block) => block[key]?.toolUseId ?? []);
    checkClaudeIds(idsOf('toolUse'), idsOf('toolResult'));
    refuseIf(!toolConfig && idsOf('toolUse').length > 0, 'The toolConfig field must be defined.');
    refuseIf('temperature' in inferenceConfig && 'topP' in inferenceConfig, 'Use temperature or top_p.');
    const content = toolConfig
      ? [
          { reasoningContent: { reasoningText: { text: THOUGHT, signature: SIGNATURE } } },
          { toolUse: { toolUseId: 'tooluse_1', ...CALL } },
        ]
      : [{ text: reportOn(messages) }];
    return {
      json: {
        output: { message: { role: 'assistant', content } },
        stopReason: toolConfig ? 'tool_use' : 'end_turn',
        usage: { inputTokens: 20, outputTokens: 10, totalTokens: 30 },
      },
    };
  },
};

/** Source: ai.google.dev/gemini-api/docs/thought-signatures, as karthink/gptel issue 1146 quotes its error. */
export const gemini = {
  entry: { provider: 'gemini', model: 'gemini-3-flash-preview', apiKey: 'key' },
  error: (message) => ({ error: { code: 400, status: 'INVALID_ARGUMENT', message } }),
  answer({ path, body: { contents, tools, toolConfig } }) {
    for (const { parts } of contents) {
      const first = parts.find((part) => part.functionCall);
      const signed = [SIGNATURE, 'skip_thought_signature_validator'].includes(first?.thoughtSignature);
      refuseIf(first && !signed, 'Function call is missing a thought_signature.');
    }
    const part =
      tools && toolConfig?.functionCallingConfig.mode !== 'NONE'
        ? { functionCall: { name: CALL.name, args: CALL.input }, thoughtSignature: SIGNATURE }
        : { text: reportOn(contents) };
    const reply = {
      candidates: [{ content: { role: 'model', parts: [part] }, finishReason: 'STOP' }],
      usageMetadata: { promptTokenCount: 20, candidatesTokenCount: 10 },
    };
    return path.includes('stream') ? { events: [reply] } : { json: reply };
  },
};
