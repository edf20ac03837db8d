/** Whether a host name, as a URL or a flag spells it, can only mean this machine. */
export function isLoopbackName(name: string): boolean {
  return /^(?:localhost|127(?:\.(?:25[0-5]|2[0-4]\d|1?\d?\d)){3}|\[::1\]|::1)$/i.test(name);
}
