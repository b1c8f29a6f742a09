import type { Command } from 'commander';

export function fieldCommands(program: Command): void {
  void program;
}
