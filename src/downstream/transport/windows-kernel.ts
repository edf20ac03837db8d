import { join } from 'node:path';
import type * as Koffi from 'koffi';

/** Zero is no handle. */
export type Handle = number;

/** The functions of kernel32.dll that we call. A result of zero is a failure. */
export interface Kernel {
  CreateJobObjectW(attributes: null, name: null): Handle;
  SetInformationJobObject(job: Handle, kind: number, information: Buffer, size: number): number;
  AssignProcessToJobObject(job: Handle, process: Handle): number;
  OpenProcess(access: number, inherit: 0, pid: number): Handle;
  GetProcessTimes(process: Handle, created: Buffer, exited: Buffer, kernel: Buffer, user: Buffer): number;
  CreateToolhelp32Snapshot(flags: number, pid: 0): Handle;
  Process32FirstW(snapshot: Handle, entry: Buffer): number;
  Process32NextW(snapshot: Handle, entry: Buffer): number;
  CloseHandle(handle: Handle): number;
}

const SIGNATURES: Record<keyof Kernel, [result: string, parameters: string]> = {
  CreateJobObjectW: ['intptr_t', 'void *, void *'],
  SetInformationJobObject: ['int', 'intptr_t, int, void *, uint32_t'],
  AssignProcessToJobObject: ['int', 'intptr_t, intptr_t'],
  OpenProcess: ['intptr_t', 'uint32_t, int, uint32_t'],
  GetProcessTimes: ['int', 'intptr_t, void *, void *, void *, void *'],
  CreateToolhelp32Snapshot: ['intptr_t', 'uint32_t, uint32_t'],
  Process32FirstW: ['int', 'intptr_t, void *'],
  Process32NextW: ['int', 'intptr_t, void *'],
  CloseHandle: ['int', 'intptr_t'],
};

let loaded: { kernel: Kernel | undefined } | undefined;

/** Nothing on a 32-bit Node, or where the addon may not be loaded. */
export function windowsKernel(): Kernel | undefined {
  return (loaded ??= { kernel: load() }).kernel;
}

function load(): Kernel | undefined {
  try {
    // The build puts Koffi's addon there. Its JavaScript only searches for that file.
    const addon = { exports: {} as typeof Koffi };
    process.dlopen(addon, join(import.meta.dirname, '..', 'windows', `koffi-${process.arch}.node`));
    const library = addon.exports.load('kernel32.dll');
    const functions = Object.entries(SIGNATURES).map(([name, [result, parameters]]) => [
      name,
      library.func(`${result} ${name}(${parameters})`),
    ]);
    return Object.fromEntries(functions) as Kernel;
  } catch {
    return undefined;
  }
}
