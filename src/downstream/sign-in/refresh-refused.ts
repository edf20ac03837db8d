/** The authorization server turned a refresh token down, and asking again is unlikely to help. */
export class RefreshRefused extends Error {}
