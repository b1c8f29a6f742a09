import type { Command } from 'commander';

export function joiningCommands(program: Command): void {
  void program;
}
