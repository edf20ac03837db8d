// Servers of OpenAI's chat format. Each source is the vendor's own, or a report that quotes the vendor's error.
import { CALL, refuseIf, reportOn, SIGNATURE, THOUGHT } from './stand-in.js';

const turnsWithCalls = ({ messages }) => messages.filter((message) => message.tool_calls);

function chatVendor({ model, check, thinks = {}, signs = {}, ...entry }) {
  return {
    entry: { provider: 'openai', model, tier: 'cloud', ...entry },
    root: '/v1',
    error: (message) => ({ error: { message, type: 'invalid_request_error' } }),
    answer({ body }) {
      const ids = turnsWithCalls(body).flatMap((message) => message.tool_calls.map(({ id }) => id));
      for (const { role, tool_call_id: id } of body.messages)
        refuseIf(role === 'tool' && !ids.includes(id), 'A tool message must answer a tool call.');
      check(body, ids);
      const calls = body.tools && body.tool_choice !== 'none';
      const call = { name: CALL.name, arguments: JSON.stringify(CALL.input) };
      const message = calls
        ? { ...thinks, tool_calls: [{ index: 0, id: 'call_0', type: 'function', function: call, ...signs }] }
        : { content: reportOn(body.messages) };
      const finish_reason = calls ? 'tool_calls' : 'stop';
      const usage = { prompt_tokens: 20, completion_tokens: 10 };
      return body.stream
        ? { events: [{ choices: [{ delta: message, finish_reason }], usage }] }
        : { json: { choices: [{ message, finish_reason }], usage } };
    },
  };
}

/** Sources: the `stop` and `max_tokens` entries in openai/openai-node, and NVIDIA-NeMo/Guardrails issue 1512. */
export const openaiReasoning = (model) =>
  chatVendor({
    model,
    check(body) {
      for (const name of ['stop', 'max_tokens', 'temperature', 'top_p'])
        refuseIf(name in body, `Unsupported parameter: '${name}'.`);
    },
  });

/** Source: api-docs.deepseek.com/guides/thinking_mode, as abhigyanpatwari/GitNexus issue 43 quotes it. */
export const deepseek = chatVendor({
  model: 'deepseek-v4-pro',
  thinks: { reasoning_content: THOUGHT },
  check(body) {
    for (const turn of turnsWithCalls(body))
      refuseIf(typeof turn.reasoning_content !== 'string', 'The reasoning_content must be passed back.');
  },
});

/** Source: ai.google.dev/gemini-api/docs/thought-signatures, as earendil-works/pi issue 1829 describes it. */
export const geminiByOpenAiRoute = chatVendor({
  model: 'gemini-3-pro-preview',
  signs: { extra_content: { google: { thought_signature: SIGNATURE } } },
  check(body) {
    for (const turn of turnsWithCalls(body)) {
      const signature = turn.tool_calls[0].extra_content?.google.thought_signature;
      refuseIf(![SIGNATURE, 'skip_thought_signature_validator'].includes(signature), 'Missing a thought_signature.');
    }
  },
});

/** Source: vllm-project/vllm issue 42474. Its tokens are three characters long, so our guess is low. */
export const vllm = chatVendor({
  model: 'Qwen/Qwen3-8B',
  tier: 'heavy',
  contextTokens: 32_768,
  thinks: { reasoning: THOUGHT },
  check({ messages, max_tokens: limit = 0 }) {
    refuseIf(JSON.stringify(messages).length / 3 + limit > 32_768, 'The maximum context length is 32768 tokens.');
  },
});
