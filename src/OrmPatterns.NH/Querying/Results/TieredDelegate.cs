using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Interprets a lambda for the first rows, and compiles it once that pays. Compiling takes longer than translating the query.</summary>
internal sealed class TieredDelegate(Expression<Func<RowCursor, object?>> lambda)
{
    private const int RowsBeforeCompiling = 200;

    private Func<RowCursor, object?>? _interpreted;
    private Func<RowCursor, object?>? _compiled;
    private int _rows;

    public Func<RowCursor, object?> Current => _compiled ?? InvokeAndCount;

    private object? InvokeAndCount(RowCursor row)
    {
        if (_compiled is null)
        {
            _rows++;
            if (_rows < RowsBeforeCompiling)
            {
                // The interpreter cannot run a span, to which C# converts an array for Contains.
                _interpreted ??= lambda.Compile(preferInterpretation: !ExpressionFacts.Of(lambda).HasSpan);
                return _interpreted(row);
            }
        }

        _compiled ??= lambda.Compile();
        return _compiled(row);
    }
}
