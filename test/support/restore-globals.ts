// Files share a worker, so what one test has stubbed must be gone before the next file loads or runs its hooks.
import { afterEach, vi } from 'vitest';

afterEach(() => void vi.restoreAllMocks().unstubAllEnvs().useRealTimers());
