/** `host`, `*.domain` or `[address]`, each with the scheme's own port unless `:port` or `:*` follows. */
export const HOST_PATTERN = /^(\*\.)?([a-z0-9.-]+|\[[0-9a-f:]+\])(?::(\d+|\*))?$/i;

/** Judged on the parsed URL, which is what would be requested. */
export function isAllowed(address: string, patterns: readonly string[]): boolean {
  const url = URL.parse(address);
  if (
    !url ||
    !/^https?:$/.test(url.protocol) ||
    url.username ||
    url.password ||
    !/^[a-z0-9.:[\]-]+$/.test(url.hostname)
  )
    return false;
  const usual = url.protocol === 'https:' ? '443' : '80';
  return patterns.some((pattern) => {
    const [, isWild, host, port = usual] = HOST_PATTERN.exec(pattern.toLowerCase()) ?? [];
    return (
      (isWild ? url.hostname.endsWith(`.${String(host)}`) : url.hostname === host) &&
      (port === '*' || port === (url.port || usual))
    );
  });
}
