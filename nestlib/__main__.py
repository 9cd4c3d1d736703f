from nestlib.commands import main

main()
