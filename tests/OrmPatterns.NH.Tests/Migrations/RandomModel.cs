namespace OrmPatterns.NH.Tests.Migrations;

/// <summary>A few tables with random columns and keys, which can be changed at random, together with what their rows must then hold.</summary>
public sealed class RandomModel
{
    private const int Rows = 3;

    private readonly Random _random;
    private readonly List<Table> _tables = [];
    private int _names;

    public RandomModel(int seed)
    {
        _random = new Random(seed);
        for (var count = _random.Next(2, 5); count > 0; count--)
        {
            AddTable(Rows);
        }
    }

    public MigrationOptions Options { get; } = new();

    public string Xml =>
        $"""<hibernate-mapping xmlns="urn:nhibernate-mapping-2.2">{string.Concat(_tables.Select(XmlOf))}</hibernate-mapping>""";

    public string Inserts =>
        string.Concat(
            from table in _tables
            from row in Enumerable.Range(0, Rows)
            select $"insert into {table.Name} ({NamesOf(table)}) values ({string.Join(", ", [$"{row + 1}", .. table.Columns.Select(column => Literal(column, row))])});"
        );

    public IEnumerable<(string Select, IEnumerable<string> Rows)> Expected =>
        _tables.Select(table =>
            (
                $"select {NamesOf(table)} from {table.Name} order by id",
                Enumerable
                    .Range(0, table.Rows)
                    .Select(row =>
                        string.Join('|', [$"{row + 1}", .. table.Columns.Select(column => $"{column.Values[row]}")])
                    )
            )
        );

    /// <summary>Changes each table and column at most once, as one release would.</summary>
    public void Change()
    {
        foreach (var table in _tables.ToList())
        {
            Change(table);
        }

        if (OneIn(2))
        {
            AddTable(rows: 0);
        }
    }

    private static string NamesOf(Table table) =>
        string.Join(", ", ["id", .. table.Columns.Select(column => column.Name)]);

    private static string Literal(Column column, int row) => column.Values[row] is { } value ? $"'{value}'" : "null";

    private static string XmlOf(Table table) =>
        $"""<class entity-name="{table.Name}" table="{table.Name}"><id name="id" type="Int32"><generator class="assigned"/></id>{string.Concat(table.Columns.Select(XmlOf))}</class>""";

    private static string XmlOf(Column column)
    {
        var facts =
            $"""name="{column.Name}" not-null="{(column.IsRequired ? "true" : "false")}" unique="{(column.IsUnique ? "true" : "false")}" {(column.IsIndexed ? $"index='ix_{column.Name}'" : "")}""";
        return column.Target is { } target
            ? $"""<many-to-one {facts} entity-name="{target.Name}"/>"""
            : $"""<property {facts} type="{column.Type}"/>""";
    }

    private bool OneIn(int chances) => _random.Next(chances) == 0;

    private string NewName(string kind) => $"{kind}{++_names}";

    private void AddTable(int rows)
    {
        var table = new Table(rows) { Name = NewName("t") };
        _tables.Add(table);
        for (var count = _random.Next(1, 5); count > 0; count--)
        {
            var column = NewColumn();
            column.Values =
            [
                .. Enumerable.Range(1, Rows).Select(value => column.IsRequired || !OneIn(3) ? value : (int?)null),
            ];

            table.Columns.Add(column);
        }
    }

    private Column NewColumn()
    {
        var column = new Column
        {
            Name = NewName("c"),
            Type = new[] { "Int32", "Int64", "String", "String(5)" }[_random.Next(4)],
            IsRequired = OneIn(3),
            IsUnique = OneIn(4),
            IsIndexed = OneIn(4),
        };
        column.Target = OneIn(4) ? AnyFilledTable() : null;
        return column;
    }

    private Table AnyFilledTable() => _tables.Where(table => table.Rows > 0).OrderBy(_ => _random.Next()).First();

    private void Change(Table table)
    {
        var isReferred = _tables.Exists(other => other.Columns.Exists(column => column.Target == table));
        if (!isReferred && _tables.Count > 1 && OneIn(6))
        {
            Options.DropTable(table.Name);
            _tables.Remove(table);
            return;
        }

        if (OneIn(4))
        {
            var oldName = table.Name;
            table.Name = NewName("t");
            Options.RenameTable(oldName, table.Name);
        }

        foreach (var column in table.Columns.ToList())
        {
            Change(table, column);
        }

        for (var count = _random.Next(3); count > 0; count--)
        {
            var column = NewColumn();
            column.Values = [.. Enumerable.Range(1, Rows).Select(id => column.IsRequired ? id : (int?)null)];
            if (column.IsRequired)
            {
                Options.Fill(table.Name, column.Name, "id");
            }

            table.Columns.Add(column);
        }
    }

    private void Change(Table table, Column column)
    {
        if (OneIn(6))
        {
            Options.DropColumn(table.Name, column.Name);
            table.Columns.Remove(column);
            return;
        }

        if (OneIn(4))
        {
            var oldName = column.Name;
            column.Name = NewName("c");
            Options.RenameColumn(table.Name, oldName, column.Name);
        }

        column.IsUnique ^= OneIn(4);
        column.IsIndexed |= OneIn(5);
        if (column.Target is not null)
        {
            column.Target = OneIn(3) ? AnyFilledTable() : column.Target;
        }
        else if (OneIn(3))
        {
            ChangeType(table, column);
        }

        if (OneIn(3))
        {
            ChangeNullability(table, column);
        }
    }

    private void ChangeType(Table table, Column column)
    {
        column.Type = column.Type switch
        {
            "Int32" => "Int64",
            "Int64" => "String",
            "String(5)" => "String(9)",
            _ => "Int32",
        };
        if (column.Type == "Int32")
        {
            Options.Convert(table.Name, column.Name);
        }
    }

    private void ChangeNullability(Table table, Column column)
    {
        column.IsRequired = !column.IsRequired;
        if (column.IsRequired)
        {
            Options.Fill(table.Name, column.Name, "id");
            column.Values = [.. Enumerable.Range(1, Rows).Cast<int?>()];
        }
    }

    private sealed class Table(int rows)
    {
        public string Name { get; set; }

        public int Rows => rows;

        public List<Column> Columns { get; } = [];
    }

    private sealed class Column
    {
        public string Name { get; set; }

        public string Type { get; set; }

        public bool IsRequired { get; set; }

        public bool IsUnique { get; set; }

        public bool IsIndexed { get; set; }

        public Table? Target { get; set; }

        public int?[] Values { get; set; }
    }
}
