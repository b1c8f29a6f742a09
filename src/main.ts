#!/usr/bin/env node
import './cli/node-20.ts';
import { runCommand } from './cli/index.ts';

process.exitCode = await runCommand(process.argv);
