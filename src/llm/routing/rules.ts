import type { LlmSettings, Rule, TASKS } from '../../config/llm-schema.js';
import { keywordFinder } from '../../text/keywords.js';
import { fold } from '../../text/words.js';
import type { Decision } from '../model-request.js';
import type { Profile } from './profile.js';

const TASK_KEYWORDS: Record<(typeof TASKS)[number], string[]> = {
  code: [
    '```',
    'refactor',
    'debug',
    'stack trace',
    'unit {{test|tests}}',
    '{{write|implement}} {{a|an|the}} {{function|class|script|program|algorithm}}',
  ],
  math: ['{{prove|derive}} {{that|the}}', 'theorem', 'integral of', 'differential equation', 'solve for'],
  reasoning: [
    'step by step',
    '{{trade-offs|tradeoffs}}',
    'root cause',
    'pros and cons',
    'compare and contrast',
    'design {{a|an|the}} {{system|architecture}}',
  ],
  summary: ['{{summarise|summarize}}', 'summary of', 'tl;dr'],
  translation: ['translate'],
  extraction: ['extract', 'classify', '{{convert|reformat}} {{this|the|to}}'],
};

const DEFAULT_RULES: Rule[] = [
  { name: 'a long request', minTokens: 8000, tier: 'heavy' },
  { name: 'a hard task', task: ['code', 'math', 'reasoning'], tier: 'heavy' },
];

/** What is asked stands at the start or the end of a long message, and the middle is material. */
const ENDS = 4000;

/** The heuristic layer: the first rule whose conditions all hold. */
export function compileRules({
  rules,
  defaultTier,
}: Pick<LlmSettings, 'rules' | 'defaultTier'>): (profile: Profile) => Decision | undefined {
  const compiled = (rules ?? (defaultTier === 'local' ? DEFAULT_RULES : [])).map((rule, index) => ({
    rule,
    name: rule.name ?? `rule ${index + 1}`,
    finders: [rule.keywords, rule.task?.flatMap((task) => TASK_KEYWORDS[task])].flatMap((keywords) =>
      keywords ? keywordFinder(keywords, true) : [],
    ),
  }));

  return (profile) => {
    const { question } = profile;
    let folded: string | undefined;
    for (const { rule, name, finders } of compiled) {
      if (!fits(rule, profile)) continue;
      folded ??= fold(question.length > 2 * ENDS ? `${question.slice(0, ENDS)}\n${question.slice(-ENDS)}` : question);
      const found = finders.map((find) => find(folded as string));
      if (!found.includes(undefined))
        return {
          tier: rule.tier,
          layer: 'heuristic',
          score: 1,
          reason: [name, ...found.map((keyword) => `"${String(keyword)}"`)].join(': '),
        };
    }
    return undefined;
  };
}

function fits(rule: Rule, { tokens, turns, images, tools }: Profile): boolean {
  const within = (value: number, min = 0, max = Infinity) => value >= min && value <= max;
  return (
    within(tokens, rule.minTokens, rule.maxTokens) &&
    within(turns, rule.minTurns, rule.maxTurns) &&
    (rule.images ?? images) === images &&
    (rule.tools ?? tools) === tools
  );
}
