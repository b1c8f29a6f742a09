import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';

/** Only a shell expands these, and .env, systemd and Docker are not one. */
const HOME = /^(~|\$HOME|\$\{HOME\})(?=\/|$)/;

export const parsePath = (text: string): string => resolve(text.replace(HOME, () => homedir()));

/** A folder that really is called ~ may hold a portal's data, which must not be left behind. */
export const isLiteralHome = (text: string): boolean => HOME.test(text) && existsSync(resolve(text));

export const parseDataDir = (text: string): string => (isLiteralHome(text) ? resolve(text) : parsePath(text));
