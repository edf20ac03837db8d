const SHORTEST_TOKEN = 16;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;

export function isSecretName(name: string): boolean {
  return /key|token|secret|passw|pass$|passphrase|auth|credential|cookie|signature|(?:^|_)(?:pat|dsn)$|_pwd$/i.test(
    name,
  );
}

/** The secrets among named values, such as variables or headers, and inside any URL among them. */
export function secretsIn(values: Readonly<Record<string, string | null>>): string[] {
  return Object.entries(values).flatMap(([name, value]) => {
    if (value === null) return [];
    return isSecretName(name) ? [value, value.replace(/^(?:Bearer|Basic|Token) +/i, '')] : secretsInUrl(value);
  });
}

export function secretsInArguments(args: readonly string[]): string[] {
  return args.flatMap((argument, index) => {
    const [, name, value] = /^([\w-]+)(?:=|: *)(?!\/\/)(.+)$/s.exec(argument) ?? [];
    const flag = /^--[\w-]+$/.exec(args[index - 1] ?? '')?.[0] ?? '';
    return secretsIn({ [flag]: argument, ...(name && value && { [name]: value }) });
  });
}

export function secretsInUrl(text: string): string[] {
  if (!URL.canParse(text)) return [];
  const { protocol, password, pathname, searchParams } = new URL(text);
  const inQuery = [...searchParams].filter(([name]) => isSecretName(name)).map(([, value]) => value);
  const inPath = /^https?:$/.test(protocol) ? pathname.split('/').filter(isToken) : [];
  return [password, ...inQuery, ...inPath];
}

/** Some services, such as Zapier, put the key in the path. A name such as `gpt-4o-mini-2024-07-18` is made of short words. */
function isToken(step: string): boolean {
  if (UUID.test(step)) return true;
  return step.split(/[^a-z\d]/i).some((run) => run.length >= SHORTEST_TOKEN && /\d/.test(run) && /[a-z]/i.test(run));
}
