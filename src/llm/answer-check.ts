import { parseWithinLimit } from '../protocol/parsed-size.js';
import { schemaChecker } from '../protocol/schema/schema-checker.js';
import { keywordFinder } from '../text/keywords.js';
import { messageOf } from '../text/message-of.js';
import { fold } from '../text/words.js';
import { ModelError, type Conversation, type Generation } from './model-request.js';
import { withoutThinking } from './without-thinking.js';

export interface Flaw {
  /** An answer with a `fatal` flaw is no answer. Any other is better than none. */
  fatal: boolean;
  what: string;
  /** What the model is told when it is asked again. */
  demand: string;
}

const EVASIONS = [
  "{{i can't|i cannot|i can not|i'm unable to|i am unable to|i'm not able to|i am not able to}} {{help|assist|answer|do that|provide}}",
  "i {{don't|do not}} know",
  'as an ai',
  "{{i'm|i am}} not sure",
];
/** A long answer that opens with a caveat has still answered. */
const LONGEST_EVASION = 240;
const OPENING = 80;

/** Judges answers to one conversation. A JSON answer that passes is stripped to the JSON itself. */
export function answerChecker(
  { responseFormat: format, tools = [], toolChoice }: Conversation,
  findEvasion: (folded: string) => string | undefined,
): (answer: Generation, strict: boolean) => Flaw | undefined {
  const checkJson =
    format?.type === 'json' ? checkerOf(format.schema as Record<string, unknown> | undefined) : undefined;
  return (answer, strict) => {
    const flaw = tools.length > 0 ? toolChoiceFlaw(toolChoice, answer) : undefined;
    if (flaw || answer.toolCalls.length > 0) return flaw;
    const text = withoutThinking(answer.text).trim();
    if (checkJson) {
      const json = /^```\w*\s([^]*)```$/.exec(text)?.[1]?.trim() ?? text;
      const fault = checkJson(json);
      if (!fault) return void (answer.text = json);
      const schema =
        format?.type === 'json' && format.schema ? `, matching this schema: ${JSON.stringify(format.schema)}` : '.';
      return {
        fatal: true,
        what: `its answer ${fault}`,
        demand: `An earlier answer ${fault}. Reply with one JSON value and nothing else${schema}`,
      };
    }
    if (!strict) return undefined;
    const demand = 'Answer the request directly and completely.';
    if (text === '') return { fatal: false, what: 'its answer was empty', demand };
    const evades =
      text.length <= LONGEST_EVASION && findEvasion(fold(text.slice(0, OPENING)).replaceAll('’', "'")) !== undefined;
    return evades ? { fatal: false, what: 'its answer was evasive', demand } : undefined;
  };
}

/** Many local servers accept a tool choice and ignore it. */
function toolChoiceFlaw(choice: Conversation['toolChoice'], { toolCalls, finish }: Generation): Flaw | undefined {
  if (choice === undefined || choice.type === 'auto') return undefined;
  if (choice.type === 'none')
    return toolCalls.length > 0
      ? { fatal: true, what: 'it called a tool where none was allowed', demand: 'Call no tool. Answer in words.' }
      : undefined;
  const called = toolCalls.some(({ name }) => choice.type === 'required' || name === choice.toolName);
  // An answer that was cut short or refused says so itself.
  if (called || finish.unified === 'length' || finish.unified === 'content-filter') return undefined;
  const tool = choice.type === 'tool' ? `the tool ${choice.toolName}` : 'a tool';
  return { fatal: true, what: `it did not call ${tool}, as was required`, demand: `You must call ${tool} now.` };
}

export function evasionFinder(phrases: readonly string[] = EVASIONS): (folded: string) => string | undefined {
  return keywordFinder(phrases, true);
}

function checkerOf(schema: Record<string, unknown> = {}): (json: string) => string | undefined {
  const invalid = (error: unknown) => new ModelError('invalid', messageOf(error));
  let check: ReturnType<typeof schemaChecker>;
  try {
    check = schemaChecker(schema);
  } catch (error) {
    throw invalid(error);
  }
  return (json) => {
    try {
      const fault = check(parseWithinLimit(json));
      return fault && `did not match the schema ${fault.replace(/\.$/, '')}`;
    } catch (error) {
      if (error instanceof SyntaxError && !/regular expression/i.test(error.message)) return 'was not JSON';
      throw invalid(error);
    }
  };
}
