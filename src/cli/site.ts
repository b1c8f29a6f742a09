import type { Command } from 'commander';

export function siteCommands(program: Command): void {
  void program;
}
