import type { OpenAICompatibleProviderSettings } from '@ai-sdk/openai-compatible';
import type { BackendConfig } from '../../config/read-backends.js';
import { errorIn } from './error-in.js';
import { traitsOf } from './traits.js';

interface Message {
  reasoning_content?: string | undefined;
  reasoning?: string | undefined;
  tool_calls?: { extra_content?: unknown }[] | undefined;
}

interface Reply {
  choices?: { message?: Message; delta?: Message }[];
}

/** What Google documents for a call that Gemini did not make. */
export const NO_SIGNATURE = { google: { thought_signature: 'skip_thought_signature_validator' } };

/** The name that each backend gives its reasoning. It may refuse any other, so one that has shown none is sent none. */
const reasoningNames = new WeakMap<BackendConfig, 'reasoning_content' | 'reasoning'>();

/** The ways in which servers of OpenAI's chat format differ from one another, as settings for the library. */
export function chatDialect(
  backend: BackendConfig,
  isOpenAi: boolean,
): Pick<OpenAICompatibleProviderSettings, 'transformRequestBody' | 'metadataExtractor'> {
  const { toolCallNeeds, outputLimit = isOpenAi ? 'max_completion_tokens' : 'max_tokens' } = traitsOf(backend);

  const read = (reply: unknown) => {
    const [choice] = (reply as Reply | undefined)?.choices ?? [];
    const said = choice?.message ?? choice?.delta;
    if (said?.reasoning_content) reasoningNames.set(backend, 'reasoning_content');
    else if (said?.reasoning) reasoningNames.set(backend, 'reasoning');
    return errorIn(reply)?.message;
  };
  const write = ({ reasoning_content: given, ...message }: Message): Message => {
    const [first, ...others] = message.tool_calls ?? [];
    const reasoning = given ?? (first && toolCallNeeds === 'reasoning' ? '' : undefined);
    if (first && toolCallNeeds === 'signature')
      message.tool_calls = [{ extra_content: NO_SIGNATURE, ...first }, ...others];
    const name = reasoningNames.get(backend) ?? (toolCallNeeds === 'reasoning' ? 'reasoning_content' : undefined);
    return name ? { ...message, [name]: reasoning } : message;
  };

  return {
    transformRequestBody: ({ max_tokens: limit, ...body }: Record<string, unknown>) => ({
      ...body,
      [outputLimit]: limit,
      messages: (body.messages as Message[]).map(write),
    }),
    metadataExtractor: {
      extractMetadata: ({ parsedBody }) => Promise.resolve({ dialect: { error: read(parsedBody) } }),
      createStreamExtractor() {
        let error: string | undefined;
        return {
          processChunk: (chunk) => void (error = read(chunk) ?? error),
          buildMetadata: () => ({ dialect: { error } }),
        };
      },
    },
  };
}
