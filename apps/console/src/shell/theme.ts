const KEY = 'capstan.theme';

/** Applies the saved theme, or the system's if the user has not chosen one. */
export function applyTheme(): void {
  document.documentElement.style.colorScheme = localStorage.getItem(KEY) ?? '';
}

export function switchTheme(): void {
  const current = localStorage.getItem(KEY) ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');
  localStorage.setItem(KEY, current === 'dark' ? 'light' : 'dark');
  applyTheme();
}
