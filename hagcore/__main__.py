from hagcore.cli import main

main()
