export type Finding = [status: 'ok' | 'warn' | 'fail', detail: string];
