checklists:
  departure:
    title: Departure
    details: [boat]
    sections:
      Engine:
        - Engine Oil
        - { name: Coolant, aliases: [antifreeze] }
        - { name: Fuel Level, aliases: [diesel] }
      Lights: [Navigation Lights, Anchor Light, Deck Light]
      Safety:
        - Flares
        - { name: Life Jackets, aliases: [PFDs] }
      Casting off:
        - { name: Shore Power, after: [Engine Oil] }
        - { name: Mooring Lines, after: [Shore Power, Life Jackets] }
