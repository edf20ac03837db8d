import { InvalidArgumentError, type Command } from 'commander';

/** A command's file is loaded only when it is run. */
type Loader = () => Promise<{ default: (options: never, ...operands: never[]) => Promise<void> | void }>;

/** The functions that add a command under `parent`: one that prints no data, and one that does. */
export function addersOf(parent: Command) {
  const add = (usage: string, description: string, load: Loader, ...examples: string[]) =>
    parent
      .command(usage, { isDefault: usage === 'stdio' })
      .description(description)
      .addHelpText('after', `\nExamples:\n${examples.map((example) => `  trunkline ${example}`).join('\n')}`)
      .action(async function (this: Command) {
        await (await load()).default(this.optsWithGlobals<never>(), ...(this.processedArgs as never[]));
      });
  const addWithJson: typeof add = (...details) => add(...details).option('--json', 'print JSON');
  return [add, addWithJson] as const;
}

export function collect(value: string, earlier?: string[]): string[] {
  return [...(earlier ?? []), value];
}

export function wholeNumber(max: number, min = 0): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}.`);
  };
}
