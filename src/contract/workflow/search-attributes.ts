import { defineSearchAttributeKey } from '@temporalio/common/lib/search-attributes.js';
import { AGENT_ATTRIBUTE, STATUS_ATTRIBUTE } from './names.js';

export const AGENT_KEY = defineSearchAttributeKey(AGENT_ATTRIBUTE, 'KEYWORD');
export const STATUS_KEY = defineSearchAttributeKey(STATUS_ATTRIBUTE, 'KEYWORD');
