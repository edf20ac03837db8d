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
  const { password, searchParams } = new URL(text);
  return [password, ...[...searchParams].filter(([name]) => isSecretName(name)).map(([, value]) => value)];
}
