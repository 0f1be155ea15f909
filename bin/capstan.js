#!/usr/bin/env node
import '../dist/capstan.js';
