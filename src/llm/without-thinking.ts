/** Takes off the reasoning that a server with no parser for it leaves at the start of an answer, finished or not. */
export function withoutThinking(text: string): string {
  return text.replace(/^\s*<think>[^]*?(?:<\/think>\s*|$)/, '');
}
